// Ways to take a request away: as code, as a link, or as a file of its rows.

import { access, fetchFile } from "./api.js";
import { byId, element, switcher } from "./dom.js";
import { stringify } from "./json.js";
import * as snippets from "./snippets.js";

const PREFIX = "#request=";
const language = switcher(byId("languages"), () => showExport(request));
let request = {};

/** The request lives in the fragment, which browsers never send to a server or its logs. */
export function linkTo(linked) {
  // Chat programs end a link at a bracket, and shells at a quote.
  const escaped = (mark) => `%${mark.charCodeAt(0).toString(16)}`;
  return PREFIX + encodeURIComponent(stringify(linked)).replace(/[!'()*]/g, escaped);
}

/** The JSON in the page's address, if any. A link that was cut short gives what is left of it. */
export function linkedText() {
  return new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("request");
}

export function showExport(shown) {
  request = shown;
  byId("code").textContent = snippets[language.value](request);
  notify(access.key ? "Set API_KEY to your key before you run this." : "");
}

function notify(text) {
  byId("notice").textContent = text;
}

async function copy(text, what) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A page served by plain HTTP has no navigator.clipboard, except on localhost.
    const [focused, scratch] = [document.activeElement, element("textarea", {}, text)];
    byId("notice").after(scratch);
    scratch.select();
    const copied = document.execCommand("copy");
    scratch.remove();
    focused.focus();
    if (!copied) return notify(`The browser would not copy the ${what}; select it and copy it.`);
  }
  notify(`Copied the ${what}.`);
}

async function download() {
  const format = byId("format").value;
  notify("Downloading…");
  try {
    const href = URL.createObjectURL(await fetchFile({ ...request, format }));
    element("a", { href, download: `variate.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    notify(`Downloaded variate.${format}.`);
  } catch (error) {
    notify(`Not downloaded: ${error.message}`);
  }
}

byId("copy").addEventListener("click", () => copy(byId("code").textContent, "code"));
byId("share").addEventListener("click", () =>
  copy(new URL(linkTo(request), location).href, "link"),
);
byId("download").addEventListener("click", download);
