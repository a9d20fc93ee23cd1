// Taking things away: the figure, the data, the model and the command.

import { byId, element, say, sentence } from "./dom.js";
import { Channel } from "./requests.js";

function save(name, href) {
  element("a", { href, download: name }).click();
}

async function saveFigure(format, stem) {
  const plot = byId("plot");
  const size = { width: 900, height: 540, scale: format === "png" ? 2 : 1 };
  save(`${stem}.${format}`, await Plotly.toImage(plot, { format, ...size }));
}

async function saveText(job, request) {
  const reply = await new Channel(job).ask({ ...request, job });
  if (reply.error) return say(byId("download-failure"), sentence(reply.error.message));
  const address = URL.createObjectURL(new Blob([reply.text], { type: "application/octet-stream" }));
  save(reply.name, address);
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

async function copyCommand() {
  const [command, button] = [byId("command"), byId("copy")];
  try {
    await navigator.clipboard.writeText(command.textContent);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 1500);
  } catch {
    getSelection().selectAllChildren(command); // not allowed here, so leave it to Ctrl-C
  }
}

/** `request()` describes the present state, and `stem()` names the figure. */
export function offerDownloads(request, stem) {
  byId("copy").onclick = copyCommand;
  for (const button of byId("downloads").querySelectorAll("button")) {
    const kind = button.dataset.download;
    button.onclick = () => {
      say(byId("download-failure"));
      return kind === "data" || kind === "model" ? saveText(kind, request()) : saveFigure(kind, stem());
    };
  }
}
