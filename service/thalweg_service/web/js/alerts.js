// What goes wrong outside a form: a banner, or the question for an API key.

import { apiKey, setApiKey } from "./api.js";
import { byId } from "./dom.js";

export function report(error) {
  if (error.name === "AbortError") return;
  if (error.status === 401) {
    askForKey(apiKey() ? "The service does not know that key." : "This service needs a key.");
    return;
  }
  byId("banner").firstElementChild.textContent = error.message;
  byId("banner").hidden = false;
}

export function dismiss() {
  byId("banner").hidden = true;
}

export function setUpAlerts(onNewKey) {
  byId("banner").lastElementChild.onclick = dismiss;
  byId("key-open").onclick = () => askForKey("Needed only if the service was started with API keys.");
  byId("key-dialog").onsubmit = ({ submitter }) => {
    if (submitter.value !== "save") return;
    setApiKey(byId("key").value.trim());
    onNewKey();
  };
}

function askForKey(reason) {
  if (byId("key-dialog").open) return;
  byId("key-reason").textContent = reason;
  byId("key").value = apiKey();
  byId("key-dialog").showModal();
}
