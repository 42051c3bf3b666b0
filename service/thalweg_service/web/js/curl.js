// "Copy as curl".

import { apiKey } from "./api.js";
import { byId } from "./dom.js";
import { pretty } from "./json.js";

const INVISIBLE = /[\u007f-\u009f\u200b-\u200f\u2028-\u202e\u2066-\u2069]/g;

const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

// A quoted here-document expands nothing, and no line of JSON can be its closing word.
function command(path, body) {
  const url = new URL(path, document.baseURI).href.replaceAll("'", "%27");
  const key = apiKey() ? '  -H "Authorization: Bearer $THALWEG_API_KEY" \\\n' : "";
  const json = pretty(body).replace(INVISIBLE, escaped);
  return `curl -sS '${url}' \\\n${key}  -H 'Content-Type: application/json' --data-binary @- <<'JSON'\n${json}\nJSON\n`;
}

/** Shows the commands that post each of `bodies` to `path`, and copies them where the browser allows. */
export async function copyAsCurl(path, bodies) {
  const text = bodies.map((body) => command(path, body)).join("\n");
  byId("curl").textContent = text;
  byId("curl-dialog").showModal();
  let note = "Copied to the clipboard.";
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    getSelection().selectAllChildren(byId("curl"));
    note = "Press Ctrl+C or ⌘C to copy.";
  }
  byId("curl-note").textContent = note + (apiKey() ? " Set THALWEG_API_KEY before you run it." : "");
}
