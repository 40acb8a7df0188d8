// What Shiny leaves to us: the charts and their shared zoom, and files in and out.
"use strict";

const PLOT = { responsive: true, displayModeBar: false, doubleClick: false, showTips: false };
const drawn = new Map(); // by a chart's id, the span of its day
let zoom = null; // the times that both charts show, and the span that they were chosen in

function drawChart({ id, data, layout }) {
  const first = !drawn.has(id);
  drawn.set(id, [...layout.xaxis.range]);
  if (zoom && zoom.of === String(layout.xaxis.range)) layout.xaxis.range = [...zoom.range];
  Plotly.react(id, data, layout, PLOT);
  if (!first) return;
  const chart = document.getElementById(id);
  chart.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) {
      showTimes({ range: [...chart.layout.xaxis.range], of: String(drawn.get(id)) });
    }
  });
  chart.on("plotly_doubleclick", () => showTimes(null));
}

function showTimes(chosen) {
  zoom = chosen;
  for (const [id, span] of drawn) Plotly.relayout(id, { "xaxis.range": [...(zoom ? zoom.range : span)] });
}

function readFile(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve({ name: file.name, base64: reader.result.split("base64,")[1] || "" });
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

async function sendFiles(input, files) {
  const tell = (name, value) => Shiny.setInputValue(name, value, { priority: "event" });
  const names = files.map((file) => file.name).join(", ");
  if (files.reduce((bytes, file) => bytes + file.size, 0) > Number(input.dataset.mostBytes)) {
    tell("not_sent", `${names} ${input.dataset.tooLarge}`);
  } else if (files.length) {
    await Promise.all(files.map(readFile)).then(
      (sent) => tell(`drop_${input.dataset.drop}`, sent),
      () => tell("not_sent", `${names} could not be opened. Drop a file, and not a folder.`),
    );
  }
  input.value = ""; // so that the same file, mended, can be chosen again
}

function saveFile({ name, base64 }) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(new Blob([bytes], { type: "application/octet-stream" }));
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

document.addEventListener("DOMContentLoaded", () => {
  Shiny.addCustomMessageHandler("chart", drawChart);
  Shiny.addCustomMessageHandler("file", saveFile);
  document.getElementById("whole_day").addEventListener("click", () => showTimes(null));
  for (const input of document.querySelectorAll("input[data-drop]")) {
    input.addEventListener("change", () => sendFiles(input, [...input.files]));
    input.closest(".drop").addEventListener("drop", (event) => sendFiles(input, [...event.dataTransfer.files]));
  }
  // A file that misses its box must not replace the page.
  for (const kind of ["dragover", "drop"]) document.addEventListener(kind, (event) => event.preventDefault());
  for (const date of document.querySelectorAll("input[type=date]")) {
    const sendDate = () => Shiny.setInputValue(date.id, date.value);
    date.addEventListener("change", sendDate);
    $(document).on("shiny:sessioninitialized", sendDate);
  }
  $(document).on("shiny:disconnected", () => (document.getElementById("gone").hidden = false));
});
