"""For every declared alarm, what it does to the billed quantity and what a technician should do."""

from typing import NamedTuple

from flowcomp.settings import alarms


class Help(NamedTuple):
    effect: str
    mend: str


_FAULT = "What passes meanwhile is billed, and is also totalled as fault volume."
_NONE = "The quantity is not affected."
_LOOP = "Check the transmitter's power and wiring: its loop must carry 3.6 to 21 mA."
_RTD = "Check the RTD's wires for an open or a short, or that its loop carries 3.6 to 21 mA."
_REPORT = "Note the reason that `flowcomp read` gives, and report it with the site file."


def _sensor(name: str, what: str, used_for: str, check: str) -> dict[str, Help]:
    return {
        f"{name}_failed": Help(
            f"The last good {what}, or the default, stands in for {used_for}. {_FAULT}",
            f"{check} If it is read over Modbus, check the bus. Until it is mended, you can set an override.",
        ),
        f"{name}_limit": Help(
            f"The reading is still used for {used_for}, so the quantity is right if the reading is.",
            f"Compare the {what} with a reference. If the reading is true, correct the process, or change "
            "the limit or the transmitter's range. If it is false, calibrate or replace the instrument.",
        ),
    }


HELP = {
    "meter_failed": Help(
        "Pulses are added late, as fault volume, when the counter can be read again. If it is the direction "
        "contact that cannot be read, the last direction holds.",
        "Check the pulse input and the direction contact. Do not restart while liquid flows, as the pulses "
        "that wait in the counter would be lost.",
    ),
    "flow_limit": Help(
        "Every pulse is billed, but the meter factor may not hold at this rate.",
        "Bring the flow back into the meter's range. Check the pump, the strainer and the valves.",
    ),
    **_sensor("temperature", "temperature", "CTL and CPL", _RTD),
    **_sensor("pressure", "pressure", "CPL", _LOOP),
    **_sensor(
        "densimeter",
        "density",
        "the corrections and the conversion between volume and mass",
        "Check the densimeter's power and signal, and that its tube is full.",
    ),
    **_sensor("densimeter_temperature", "temperature at the densimeter", "the base density", _RTD),
    **_sensor("densimeter_pressure", "pressure at the densimeter", "the base density", _LOOP),
    **_sensor("sediment_and_water", "S&W", "the net volume", _LOOP),
    **_sensor("equilibrium_pressure", "equilibrium pressure", "CPL", _LOOP),
    "override": Help(
        f"A value that someone entered is used in place of a reading. {_FAULT}",
        "When the instrument is sound again, clear its override in the settings.",
    ),
    "pulse_mismatch": Help(
        f"The first pick-up is counted, or the second while the first is silent. {_FAULT}",
        "Check both pick-ups, their preamplifiers and the cables' shields. Prove the meter afterwards.",
    ),
    "below_cutoff": Help(
        "These pulses are totalled apart, and are not billed.",
        "If the line should be still, look for a leaking valve or vibration. If this is a real delivery, "
        "raise the flow or lower `meter.low_flow_cutoff`.",
    ),
    "outside_standard": Help(
        f"The reading's fallback is used, or for NGL the last CPL. {_FAULT}",
        "Check the temperature, the pressure and the density, and that the run is set to the right product.",
    ),
    "not_converged": Help(
        "The last estimate of the base density is used, so the corrections may be slightly wrong.",
        "Check the density reading and the product. Revise the ticket with a lab's density if they differ.",
    ),
    "no_density": Help(
        "A volume meter's volume is billed uncorrected, as fault volume, and no mass counts. A mass meter's "
        "mass counts on, and no volume does.",
        "Mend the densimeter, or set the run's `base_density`. Then revise the ticket with a lab's density.",
    ),
    "near_vapor_pressure": Help(
        "The corrections are as usual, but any vapour in the meter is counted as liquid.",
        "Raise the back pressure, or lower the flow.",
    ),
    "supercritical": Help(
        f"The temperature's fallback is used, as the standard has no correction here. {_FAULT}",
        "Check the temperature and the density. If they are true, stop the delivery until the liquid cools.",
    ),
    "run_error": Help(f"Pulses are corrected with the last good factors. {_FAULT}", _REPORT),
    "maintenance": Help(
        "What flows is totalled apart, and is not billed.",
        "When the work is done, and before you seal the device, run `flowcomp maintenance PORT off`.",
    ),
    "below_vapor_pressure": Help(
        f"CPL is 1, and any vapour in the meter is counted as liquid. {_FAULT}",
        "Raise the back pressure. If the liquid is not flashing, check the pressure transmitter and the "
        "equilibrium pressure.",
    ),
    "counter_cleared": Help(
        "The jump is not billed. What can be told of that cycle's pulses is billed, as fault volume, and the "
        "rest are lost.",
        "Check the pulse input for noise and the board's supply for dips. Compare the total with the "
        "meter's own register.",
    ),
    "reverse_flow": Help(
        "Pulses in this direction are totalled apart. They are neither billed nor taken off the bill.",
        "Check the check valve and the direction contact. To bill both ways, give the meter a second run.",
    ),
    "input_frozen": Help(
        f"The value that the input had at the freeze is used. {_FAULT}",
        "Finish the calibration, put the instrument back in service, and release the input.",
    ),
    "totalizer_mismatch": Help(
        "The pulses are billed as usual, but they or the transmitter's total are wrong.",
        "Check the pulse wiring, and that the K-factor and the total's unit are those in the transmitter.",
    ),
    "totalizer_failed": Help(
        "The pulses are billed as usual, but nothing checks them.",
        "Check the transmitter's power, its bus wiring and its Modbus address.",
    ),
    "sampler_rate": Help(
        "The volume is not affected, but late grabs make the sample less true to the batch.",
        "Lower the flow, or raise `sampler.volume_per_grab`.",
    ),
    "sampler_full": Help(
        "The volume is not affected, but further grabs may be lost from the sample.",
        "Empty or change the container, and then run `flowcomp sampler PORT --emptied`.",
    ),
    "counter_backlog": Help(
        f"{_NONE} The remote counter reads low until it has caught up.",
        "Raise the counter's `per_pulse`, or shorten its `pulse_ms`.",
    ),
    "diverted": Help(
        "Whatever still passes the meter is billed. Oil that is turned back ahead of it is not.",
        "Draw a sample. If the oil is wet, treat it. If it is dry, clean and check the S&W probe.",
    ),
    "permissive_dropped": Help(
        "The unit is stopped. Whatever still passes the meter is billed.",
        "Remove the cause of the divert, and then run `flowcomp divert PORT --reset`.",
    ),
    "proving_due": Help(
        "The last meter factor stays in use, and may no longer be true.",
        "Prove the meter, and put the new factor to use.",
    ),
    "not_metering": Help(
        "Nothing is counted, so whatever flows is not billed.",
        "Stop the flow. `flowcomp read` gives the reason: mend that, and deploy or restart the device.",
    ),
    "store_failed": Help(
        "The totals count on, but a power cut would lose what has passed since. No ticket can be issued.",
        "Keep the power on, and write down the totals. Check the FRAM and its wiring. The device tries it "
        "again every 5 seconds.",
    ),
    "totals_not_restored": Help(
        "The totals count from zero and are not stored. What was stored before is left untouched.",
        "Write down the totals. Reseat the FRAM, or deploy the firmware that wrote it, and restart. Only if "
        "that fails, give the store up with `flowcomp reset-store`.",
    ),
    "record_damaged": Help(
        "The damaged record cannot be read. If the event log has `checkpoint_lost`, the totals have gone "
        "back by up to an hour.",
        "Collect and verify the records to see which it is, and then acknowledge the alarm. Replace the "
        "FRAM if it happens again.",
    ),
    "settings_refused": Help(
        "Metering goes on with the earlier settings, and not with those that were deployed.",
        "`flowcomp read` gives the reason. Correct the site file or open the seal switch, and deploy again.",
    ),
    "overrun": Help(
        "No pulse is lost, but more of them than usual were corrected with one set of readings.",
        "If it keeps coming back, lengthen `site.cycle_ms`, or have the hosts poll less often.",
    ),
    "clock_not_set": Help(
        "The totals are right, but records carry false times, and days and months end at the wrong moment.",
        "Set the clock with `flowcomp clock`, and check its battery.",
    ),
    "login_locked": Help(
        f"{_NONE} Nobody can log in until the wait is over.",
        "Find the port with the wrong passwords in the access log, and correct that host. The wait is a "
        "minute at first, and an hour at most.",
    ),
    "firmware_error": Help(
        "Metering goes on. The request or the task that failed may not have been carried out.",
        f"Check that your last change took effect. {_REPORT}",
    ),
    "clock_inexact": Help(
        "The totals are right, but time stamps and the ends of hours and days drift.",
        "Check the clock's crystal. Remove both the power and the backup cell, start again, and set the "
        "clock. Until then, set it often with `flowcomp clock`.",
    ),
    "records_unread": Help(
        f"{_NONE} The oldest records will be lost if nobody reads them.",
        "Run `flowcomp collect`, or let the console collect them.",
    ),
    "output_forced": Help(
        "The count goes on, but the output does not do its job: grabs and pulses wait, and a forced divert "
        "valve may pass wet oil.",
        "Wait for the force to run out, or end it with `flowcomp output PORT OUTPUT auto`.",
    ),
}


def described() -> dict[str, dict[str, str]]:
    """By name, in the order of their bits: the site's alarms, then a run's."""
    return {
        name: {"meaning": meaning, "of": owner, **HELP[name]._asdict()}
        for owner, group in (("site", alarms.SITE), ("run", alarms.RUN))
        for name, meaning in group
    }
