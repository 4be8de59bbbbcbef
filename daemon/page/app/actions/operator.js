// Takes an action as the operator: gets the token, posts, and says what came of it.

import { ApiError, daemon, isOperatorToken, postAction } from "../common/api.js";
import { news, next } from "../common/live.js";
import { browserStorage as storage, tabStorage } from "../common/memory.js";
import { counted, duration, sentence } from "../common/words.js";

/** @typedef {import("../common/api.js").Action} Action */

const { el, fill } = dom;
const TOKEN_KEY = `operator token for ${location.pathname}`; // a proxy may serve several daemons
const LOGIN_KEY = "token at login"; // as login.html sets it
const NOTICE_MS = 12_000;
const TURN_ON = "http:\n  operator_token: {file: operator_token}";

export const isUnlocked = () => Boolean(storage[TOKEN_KEY]);
export const lock = () => delete storage[TOKEN_KEY];

/** @param {string} typed @returns {Promise<boolean>} whether it is the operator's, and now kept */
async function keepToken(typed) {
  const token = typed.trim();
  if (!(await isOperatorToken(token))) return false;
  storage[TOKEN_KEY] = token;
  return true;
}

/** Whoever has logged in with the operator's token is not asked for it again. */
export async function unlockFromLogin() {
  await keepToken(tabStorage[LOGIN_KEY] ?? "");
  delete tabStorage[LOGIN_KEY];
}

/**
 * Shows a form above the page, until it is cancelled or `submit` has no complaint.
 * @param {string} title @param {Child[]} body
 * @param {{label?: string, submit?: (value: string) => Promise<string> | string}} answer
 *   `label` names the main button, and `submit` is given the pressed button's value
 * @returns {Promise<boolean>} whether it was submitted
 */
export async function ask(title, body, { label, submit } = {}) {
  const complaint = el("p", { class: "complaint", role: "alert" });
  const dialog = el("dialog", { "aria-label": title });
  const onclick = () => dialog.close();
  const cancel = el(
    "button",
    { type: "button", class: "end", onclick },
    submit ? "Cancel" : "Close",
  );
  const buttons = el(
    "div",
    { class: "row" },
    cancel,
    label && el("button", { class: "primary" }, label),
  );
  const form = el("form", { class: "stack" }, el("h2", {}, title), ...body, complaint, buttons);
  dialog.append(form);
  form.onsubmit = async (event) => {
    event.preventDefault();
    const value = event.submitter?.getAttribute("value") ?? "";
    fill(complaint, await Promise.resolve(submit?.(value)).catch(failureText));
    if (!complaint.textContent) dialog.close("submitted");
  };
  document.body.append(dialog);
  dialog.showModal();
  await next(dialog, "close");
  dialog.remove();
  return dialog.returnValue === "submitted";
}

/** @param {string} question @param {string} warning @param {string} label of the button to go on */
export const warn = (question, warning, label) =>
  ask(question, [el("p", {}, warning)], { label, submit: () => "" });

/** @param {unknown} error */
const failureText = (error) =>
  error instanceof ApiError ? sentence(error.message) : "The daemon does not answer.";

export const explainActions = () =>
  ask("Actions are off", [
    el(
      "p",
      {},
      "To accept a view, judge an alert, snooze a source or apply masks from this page, add an operator’s token to the configuration:",
    ),
    el("pre", {}, TURN_ON),
    el(
      "p",
      {},
      "Make that file beside the configuration with ",
      el("code", {}, "openssl rand -hex 16 > operator_token"),
      ", and reload the daemon. The page then asks for the token once.",
    ),
  ]);

function askForToken() {
  const field = el("input", { type: "password", name: "operator_token", required: true });
  const label = el("label", {}, "The operator’s token", field);
  const hint = el(
    "p",
    { class: "hint" },
    "It is ",
    el("code", {}, "http.operator_token"),
    " in the configuration, or the file that is named there. This browser keeps it until you choose Lock.",
  );
  const submit = async () =>
    (await keepToken(field.value)) ? "" : "That is not the operator’s token.";
  return ask("Unlock actions", [label, hint], { label: "Unlock", submit });
}

/** @returns {Promise<boolean>} whether actions can be taken, after asking for what that needs */
async function unlock() {
  if (daemon.status.actions === "off") return explainActions();
  if (await isOperatorToken(storage[TOKEN_KEY] ?? "")) return true;
  lock();
  return askForToken();
}

/** @param {Action} action */
export function describeAction({ action, verdict, learnt, seconds, quiet, ignore, zones, pinned }) {
  if (action === "reference") return pinned ? "Pinned as the reference" : "Reference removed";
  if (action === "accept") return "View accepted as normal";
  if (action === "snooze") return seconds ? `Snoozed for ${duration(seconds)}` : "Woken";
  if (action === "schedule") return quiet?.length ? "Quiet hours set" : "Quiet hours cleared";
  if (action === "masks") {
    const drawn = [
      ignore?.length && counted(ignore.length, "mask"),
      zones?.length && counted(zones.length, "zone"),
    ];
    return drawn.some(Boolean)
      ? `${drawn.filter(Boolean).join(" and ")} applied`
      : "Masks and zones removed";
  }
  if (verdict !== "false") return "Marked as real";
  return `Marked as false, ${learnt ? "and its look learnt as normal" : "but its look could not be learnt"}`;
}

/** @param {string} tone @param {Child[]} children */
function notify(tone, ...children) {
  const place = /** @type {Element} */ (document.querySelector("#notice"));
  // On a phone it lies over other controls, so a tap sends it away.
  const onclick = () => fill(place);
  const notice = el("p", { class: "row", "data-tone": tone, onclick }, ...children);
  fill(place, notice);
  setTimeout(() => notice.remove(), NOTICE_MS);
}

/** @param {Action} action */
export function undoButton({ id }) {
  const onclick = () => act(`actions/${encodeURIComponent(id)}/undo`);
  return el("button", { class: "small end", "data-undo": id, onclick }, "Undo");
}

/**
 * Tries a lesson without recording it. The daemon warns of one that would blind the camera.
 * @param {string} route @param {object} body @returns {Promise<boolean>} whether to go on
 */
async function mayTeach(route, body) {
  const [{ note }] = await postAction(route, { ...body, dry_run: true }, storage[TOKEN_KEY]);
  return !note || warn("Make darkness routine?", note, "Go on");
}

let acting = false; // a double click is one action

/** @param {string} route @param {object} body @returns {Promise<boolean>} whether it was done */
async function perform(route, body, teaches = false) {
  if (acting) return false;
  acting = true;
  try {
    if (!(await unlock())) return false;
    if (teaches && !(await mayTeach(route, body))) return false;
    const all = await postAction(route, body, storage[TOKEN_KEY]);
    const [action] = all;
    const whose = all.length > 1 ? counted(all.length, "source") : action.source;
    const words = `${action.undone ? "Undone: " : ""}${describeAction(action)}.`;
    const what = el("span", {}, el("b", {}, whose), " · ", words, " ", action.note);
    notify(
      action.note ? "change" : "good",
      what,
      all.length === 1 && action.id && !action.undone && undoButton(action),
    );
    return true;
  } finally {
    acting = false;
    news.dispatchEvent(new Event("action"));
  }
}

/** @param {string} route @param {object} body @returns {Promise<boolean>} whether it was done */
export const act = (route, body = {}, teaches = false) =>
  perform(route, body, teaches).catch((error) => {
    notify("bad", failureText(error));
    return false;
  });

/** @param {string} route of an action from which the detector learns @param {object} body */
export const teach = (route, body) => act(route, body, true);

/**
 * For the `submit` of `ask`, whose form stays open with what was typed if this fails.
 * @param {string} route @param {object} body
 */
export const submitAction = async (route, body) =>
  (await perform(route, body)) ? "" : "This is not saved yet.";
