// The steps of a calibration, and the certificates. The work is kept on the device, so a reload loses none.

import { ask, Cancelled, number } from "../dialog.js";
import { confirmed } from "../doing.js";
import { h, patch } from "../dom.js";
import { duration, figure, local, sentence, words } from "../format.js";
import { listing, sheet } from "../listing.js";
import { amount, badge, change, heading, input, labelled, pairs, table, tell } from "../parts.js";
import { act } from "../session.js";

const subject = (it) => `${it.run ? `${it.name}: ` : ""}${words(it.channel)} (${it.input})`;
/** Enough for a hundredth of the tolerance, as on the certificate. */
const places = (it) => Math.min(Math.max(2 - Math.floor(Math.log10(it.tolerance)), 0), 6);
const reading = (it, value) => amount(figure(value, places(it)), it.unit);
const error = (it, value) => amount((value > 0 ? "+" : "") + figure(value, places(it)), it.unit);
const trim = (it, { gain, offset }) => `gain ${gain}, offset ${offset} ${it.unit}`;

function freeze(device, it) {
  const body = [
    h("p", "Until you release it, the value that it has now is billed, as fault volume."),
    device.site.sealed && h("p.notice.warn", "The device is sealed. Open its seal switch first."),
    labelled("Technician", input("technician")),
    labelled("Reference instrument", input("reference")),
    h("div.filter",
      labelled(`Tolerance, ${it.unit}`, input("tolerance", { value: it.tolerance, inputmode: "decimal" })),
      labelled("Time limit, minutes", input("minutes", { value: 60, inputmode: "numeric" }))),
  ];
  ask(`Freeze ${subject(it)}?`, body, "Freeze", (values) =>
    act(device, "freeze_input", {
      channel: it.channel,
      run: it.run || undefined,
      technician: values.technician.trim() || undefined,
      reference: values.reference.trim() || undefined,
      tolerance: number(values.tolerance, "Tolerance"),
      minutes: number(values.minutes, "Time limit"),
    }));
}

function choices(device) {
  const start = (it) =>
    change(device, "Calibrate", () => freeze(device, it), { "aria-label": `Calibrate ${it.input}` });
  return h("section.card", heading("Inputs"),
    device.calibratable.length
      ? h("ul", device.calibratable.map((it) => h("li.extra.ruled", h("p", subject(it)), start(it))))
      : h("p.soft", "This device has no input to calibrate."));
}

function release(device, it) {
  const body = [
    h("p", "Put the sensor back in service first. Its reading is billed again, and the certificate is filed."),
    !it.back && h("p.notice.warn", "It does not read what it read before the freeze. Is the calibrator still connected?"),
    !it.back && h("label.check", input("anyway", { type: "checkbox" }), "The process has really moved: release it anyway"),
  ];
  ask(`Release ${it.input}?`, body, "Release", async (values) => {
    const { certificate } = await act(device, "release_input", { anyway: "anyway" in values });
    tell(`The input is released. Certificate ${certificate.number}: ${certificate.result}.`);
  });
}

function adjustment(device, it) {
  const fitted = it.proposal && trim(it, it.proposal);
  const proposed = fitted !== trim(it, it.trim_left) && fitted;
  return h("div.extra",
    h("p", `${it.adjusted ? "Adjusted to" : "Now"} ${trim(it, it.trim_left)}. `,
      proposed && `The points fit ${proposed}. `,
      h("span.soft", "Skip this for a check, or if you adjust the transmitter itself.")),
    confirmed(device, "Adjust", {
      question: `Adjust ${it.input}?`,
      text: `Its trim becomes ${proposed}. Take the as-left points afterwards.`,
      action: "adjust_input",
      body: it.proposal,
      done: "The trim is set.",
      disabled: !proposed || it.expired,
    }));
}

export function calibrationPage(device) {
  const [now, certificates] = [h("div"), listing(device, "calibrations", "Certificates", columns)];
  const problems = {}; // by stage
  let taking = false; // a point cannot be taken back, so a second Enter must not take another

  async function take(event, stage) {
    event.preventDefault();
    if (taking) return;
    const form = event.currentTarget;
    [taking, problems[stage]] = [true, ""];
    try {
      await act(device, "take_point", { stage, reference: number(form.reference.value, "Reference") });
      form.reset();
    } catch (refusal) {
      if (!(refusal instanceof Cancelled)) problems[stage] = sentence(refusal.message);
    }
    taking = false;
    draw();
  }

  const points = (it, stage, title) =>
    h("section.step", { "aria-label": title },
      h("h3", title),
      h("div", it[stage].length > 0 && table([
        ["Reference", (point) => reading(it, point.reference), "n"],
        ["Reading", (point) => reading(it, point.reading), "n"],
        ["Error", (point) => error(it, point.error), "n"],
        ["Result", (point) => (point.passed ? badge("Within", "good") : badge("Out of tolerance", "bad"))],
      ], it[stage])),
      h("form.filter", { onsubmit: (event) => take(event, stage) },
        labelled(`Reference's value, ${it.unit}`, input("reference", { required: true })),
        h("button", { disabled: device.stale || it.expired }, "Take point"),
        h("p.soft.live", "It reads ", reading(it, it.reading))),
      h("p.problem", { role: "alert" }, problems[stage]));

  // Each part keeps its place, so that what is being typed outlasts a poll.
  const steps = (it) =>
    h("article.card",
      heading(subject(it), it.expired ? badge("Its time ran out", "bad") : badge("Frozen", "warn")),
      h("div.halves.live",
        h("p.signal", h("span.label", "Reading now"), h("span.reading", reading(it, it.reading))),
        pairs([
          ["Billed meanwhile", reading(it, it.held)],
          ["Tolerance", amount(`±${it.tolerance}`, it.unit)],
          ["Time left", duration(it.seconds_left)],
        ])),
      h("p.soft", "Apply each test signal, let it settle, and type the reference's value. A point cannot be taken back."),
      points(it, "as_found", "1. As found"),
      h("section.step", h("h3", "2. Adjust"), adjustment(device, it)),
      points(it, "as_left", "3. As left"),
      h("section.step", h("h3", "4. Release"), h("div.extra",
        h("p", it.back ? "It reads about what it read before the freeze." : "It has not come back to its process value."),
        change(device, "Release", () => release(device, it), { class: "primary" }))));

  const draw = () => patch(now, device.calibration ? steps(device.calibration) : choices(device));

  return {
    node: h("div", now, certificates.node),
    update(latest) {
      device = latest;
      draw();
      certificates.update(device);
    },
  };
}

const columns = (device) => [
  ["Certificate", (row) => sheet(device, "calibrations", row.number), "key"],
  ["Input", (row) => subject(row)],
  ["Time", (row) => local(device, row.time), "time"],
  ["By", (row) => row.user || row.technician],
  ["Worst as found", (row) => error(row, row.as_found_error), "n"],
  ["Worst as left", (row) => error(row, row.as_left_error), "n"],
  ["Result", (row) => h("span", { class: row.result !== "passed" && "problem" }, sentence(row.printed.result)), "wide"],
];
