// The one button of a printable sheet.

document.getElementById("print").onclick = () => window.print();
