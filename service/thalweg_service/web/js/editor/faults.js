// Shows each fault of a request under the field that its pointer names.

import { report } from "../alerts.js";
import { ApiError } from "../api.js";
import { element } from "../dom.js";
import { valueAt } from "../json.js";

const CONTEXT = 28;

/** A refusal made by the page itself, shown like one from the service. */
export function refusal(detail, pointer = "") {
  return new ApiError(422, { detail, errors: [{ detail, pointer }] });
}

export function clearFaults(form) {
  for (const message of form.querySelectorAll(".fault")) message.remove();
  for (const field of form.querySelectorAll("[aria-invalid]")) field.ariaInvalid = null;
}

/**
 * Fields carry their pointer as `data-pointer`. `relocate` turns a pointer into `body` into a field's,
 * and `focus` moves the cursor to the first fault.
 */
export function showFaults(form, error, { body, relocate = (pointer) => pointer, focus = false } = {}) {
  if (!error.faults?.length) {
    report(error);
    return;
  }
  error.faults.forEach((fault, index) => {
    const pointer = fault.pointer ?? "";
    const field = nearestField(form, relocate(pointer));
    const message = faultMessage(fault, valueAt(body, pointer), field ? "" : pointer);
    place(message, field, form);
    if (focus && index === 0) moveCursor(field ?? message, fault.column);
  });
}

function nearestField(form, pointer) {
  const fields = [...form.querySelectorAll("[data-pointer]")].filter((field) => !field.closest("[hidden]"));
  const above = fields.filter((field) => `${pointer}/`.startsWith(`${field.dataset.pointer}/`));
  return above.sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length)[0];
}

function place(message, field, form) {
  if (!field) {
    form.querySelector(".faults").append(message);
    return;
  }
  field.ariaInvalid = "true";
  field.closest("details")?.setAttribute("open", "");
  (field.closest(".row, .options") ?? field).after(message);
}

function faultMessage({ detail, column }, text, where) {
  const marked = column && typeof text === "string" && excerpt(text, column);
  return element(
    "div",
    { className: "fault" },
    detail,
    where && element("small", {}, ` at ${where}`),
    marked,
  );
}

// The service counts characters, where JavaScript's strings count UTF-16 units.
function excerpt(text, column) {
  const characters = [...text];
  const [at, from] = [column - 1, Math.max(0, column - 1 - CONTEXT)];
  const before = (from > 0 ? "…" : "") + characters.slice(from, at).join("");
  const after =
    characters.slice(at + 1, at + CONTEXT).join("") + (characters.length > at + CONTEXT ? "…" : "");
  return element("code", {}, before, element("mark", {}, characters[at] ?? " "), after);
}

function moveCursor(field, column) {
  field.scrollIntoView({ block: "center" });
  field.focus();
  if (!column || !field.setSelectionRange) return;
  const offset = [...field.value].slice(0, column - 1).join("").length;
  field.setSelectionRange(offset, offset + 1);
}
