import { openMicrophone } from "./audio.js";
import { Recognizer } from "./edge_asr.js";

const [button, status, list] = ["button", "#status", "ol"].map((selector) => document.querySelector(selector));
const recognizer = await Recognizer.load().catch((error) => {
  status.textContent = error.message;
  throw error;
});
let microphone = null;

function hear(pcm) {
  recognizer.listen(pcm).forEach(show);
  status.textContent = recognizer.partial() || "Listening…";
}

function show(result) {
  if (result.reason === "no speech") return;
  const item = document.createElement("li");
  item.className = result.accepted ? "accepted" : "rejected";
  item.textContent = result.accepted
    ? `${result.text} → ${result.intent} ${JSON.stringify(result.values)}`
    : `Rejected (${result.reason}): ${result.text}`;
  list.prepend(item);
}

function stop() {
  microphone?.close();
  microphone = null;
  show(recognizer.finish());
  button.textContent = "Listen";
  status.textContent = "Press Listen, and say a command.";
}

async function start() {
  button.disabled = true;
  try {
    microphone = await openMicrophone(recognizer.rate, hear, stop);
    button.textContent = "Stop";
  } catch (error) {
    status.textContent = `The microphone did not open (${error.message}). Allow it for this page, and try again.`;
  }
  button.disabled = false;
}

button.onclick = () => (microphone ? stop() : start());
button.disabled = false;
stop();
