// @ts-check
// Renews the page's parts until the run is over. The server draws everything.

const PERIOD_MS = 500;
const PATIENCE_MS = 5000;

const hold = /** @type {HTMLInputElement} */ (document.querySelector("#hold input"));
const contact = /** @type {HTMLElement} */ (document.querySelector("#contact"));

/**
 * What the server last sent for each part. One that is unchanged is left alone, with what the user has opened in it.
 * @type {Map<string, string>}
 */
const sent = new Map([...document.querySelectorAll("[data-part]")].map((part) => [part.id, part.innerHTML]));

/**
 * @param {Element} fresh a part of the newest page
 * @returns {void}
 */
function renew(fresh) {
  const part = document.getElementById(fresh.id);
  const content = fresh.innerHTML;
  if (part === null || sent.get(fresh.id) === content) return;
  sent.set(fresh.id, content);
  const scrolled = [...part.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
  part.replaceChildren(...fresh.childNodes);
  part.querySelectorAll(".scroll").forEach((box, i) => { box.scrollLeft = scrolled[i] ?? 0; });
}

/** @returns {Promise<void>} */
async function update() {
  const response = await fetch("?follow", { signal: AbortSignal.timeout(PATIENCE_MS) });
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  page.querySelectorAll("[data-part]").forEach(renew);
  document.title = page.title;
  document.body.toggleAttribute("data-live", page.body.hasAttribute("data-live"));
}

/** @returns {Promise<void>} */
async function follow() {
  while (document.body.hasAttribute("data-live")) {
    await new Promise((resolve) => setTimeout(resolve, PERIOD_MS));
    if (hold.checked || document.hidden) continue;
    contact.textContent = await update().then(() => "", () => "lteue does not answer; this is the last that it sent");
  }
}

follow();
