// Keeps the page current. The server renders everything; this swaps in the parts that changed.

import { drawCharts } from "./charts.js";

const POLL_MS = 1500;
const TYPING_MS = 200;
const PATIENCE_MS = 30_000;

const main = document.querySelector("main");
const asSent = new WeakMap([...main.children].map((part) => [part, part.outerHTML]));
const unzoomed = [];
let latestLoad = 0;
let loading = 0;
let pressed = false;
let confirmedAt = new Date();
let typing;

const get = (address) => fetch(address, { signal: AbortSignal.timeout(PATIENCE_MS) });
const hasDraft = (part) => [...part.querySelectorAll("textarea")].some((field) => field.value);
const isEdited = (part) =>
  hasDraft(part) || (part.contains(document.activeElement) && document.activeElement.matches("input, select, textarea"));

function replace(part, fresh) {
  const focused = part.contains(document.activeElement) && document.activeElement.textContent;
  const opened = [...part.querySelectorAll("details[open]")].map((details) => details.id);
  const scrolled = [...part.querySelectorAll(".scroll")].map((table) => table.scrollLeft);
  part.replaceWith(fresh);
  for (const id of opened) document.getElementById(id)?.setAttribute("open", "");
  fresh.querySelectorAll(".scroll").forEach((table, i) => (table.scrollLeft = scrolled[i] ?? 0));
  [...fresh.querySelectorAll("a")].find((link) => link.textContent === focused)?.focus({ preventScroll: true });
}

// A form that is being filled in keeps its fields, and takes only the links beside them.
function relink(part, fresh) {
  const choices = fresh.querySelectorAll(".choices");
  part.querySelectorAll(".choices").forEach((old, i) => choices[i] && old.replaceWith(choices[i]));
  asSent.delete(part);
}

function show(page, keepEdits) {
  const incoming = page.querySelector("main");
  const [parts, fresh] = [[...main.children], [...incoming.children]];
  const top = scrollY;
  for (const part of fresh) asSent.set(part, part.outerHTML);
  if (parts.map((part) => part.id).join() !== fresh.map((part) => part.id).join()) {
    main.replaceChildren(...fresh);
  } else {
    parts.forEach((part, i) => {
      if (keepEdits && isEdited(part)) relink(part, fresh[i]);
      else if (asSent.get(part) !== asSent.get(fresh[i])) replace(part, fresh[i]);
    });
  }
  for (const key of ["mark", "series"]) {
    if (key in incoming.dataset) main.dataset[key] = incoming.dataset[key];
    else delete main.dataset[key];
  }
  document.title = page.title;
  drawCharts(zoom);
  scrollTo(scrollX, top);
}

async function load({ keepEdits = true, unasked = false } = {}) {
  const turn = ++latestLoad;
  loading++;
  try {
    const response = await get(location.href);
    // An error page does not take the place of a note that is being written.
    if (unasked && (response.status >= 500 || (!response.ok && hasDraft(main)))) throw new Error("The page cannot be updated.");
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (turn === latestLoad && !(unasked && pressed)) show(page, keepEdits);
  } finally {
    loading--;
  }
}

async function visit(address, { step = "pushState", keepEdits = true } = {}) {
  if (new URL(address, location).href !== location.href) history[step](null, "", address);
  main.setAttribute("aria-busy", "true");
  // If the server is away, the browser's own error is better than old figures under a new address.
  await load({ keepEdits }).catch(() => location.reload());
  if (!loading) main.removeAttribute("aria-busy");
}

function zoom(period) {
  const address = new URL(location);
  if (!period && unzoomed.length) return visit(unzoomed.pop(), { keepEdits: false });
  for (const name of ["period", "from", "to", "page"]) address.searchParams.delete(name);
  for (const [name, date] of Object.entries(period ?? {})) address.searchParams.set(name, date);
  // Charts that share a cursor each report the same selection.
  if (address.href === location.href) return;
  if (period) unzoomed.push(location.href);
  visit(address, { keepEdits: false });
}

function submit(form, step) {
  if (!form.checkValidity()) return;
  const given = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
  // Half-typed dates are often in the wrong order.
  if (given.has("to") && given.get("from") > given.get("to")) return;
  visit(location.pathname + (given.size ? `?${given}` : ""), { step });
}

function report(trouble) {
  const [pulse, banner] = ["pulse", "stale"].map((id) => document.getElementById(id));
  const state = trouble ? "Not updating" : "Live";
  if (!trouble) confirmedAt = new Date();
  if (pulse.textContent !== state) pulse.textContent = state;
  pulse.classList.toggle("lost", Boolean(trouble));
  banner.hidden = !trouble || !main.dataset.mark;
  if (trouble) banner.textContent = `${trouble} These figures are from ${confirmedAt.toLocaleString()}.`;
}

async function poll() {
  if (!document.hidden && !loading && "mark" in main.dataset) {
    try {
      const response = await get(`/api/changes?${new URLSearchParams({ series: main.dataset.series ?? "" })}`);
      const { mark, error } = await response.json();
      if (response.status === 401 || (mark && mark !== main.dataset.mark)) {
        if (!loading) await load({ unasked: true });
      }
      report(error);
    } catch {
      report("The dashboard does not answer.");
    }
  }
  setTimeout(poll, POLL_MS);
}

main.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-stay]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  unzoomed.length = 0;
  const card = link.closest(".pages")?.closest(".card");
  if (card?.getBoundingClientRect().top < 0) card.scrollIntoView();
  visit(link.href, { keepEdits: false });
});
main.addEventListener("input", ({ target }) => {
  if (target.form?.method !== "get") return;
  clearTimeout(typing);
  if (target.type === "search") typing = setTimeout(submit, TYPING_MS, target.form, "replaceState");
  else submit(target.form);
});
main.addEventListener("submit", (event) => {
  if (event.target.method !== "get") return;
  event.preventDefault();
  submit(event.target);
});
// Nothing is swapped from under a click or a drag.
addEventListener("pointerdown", ({ target, button }) => (pressed = !button && !target.matches("input, select, textarea")));
for (const kind of ["pointerup", "pointercancel", "blur"]) addEventListener(kind, () => (pressed = false));
addEventListener("popstate", () => visit(location.href, { keepEdits: false }));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => drawCharts(zoom, true));

drawCharts(zoom);
// On a slow line a filter can be set before this script has come.
for (const form of main.querySelectorAll("form[method=get], form:not([method])")) {
  const asRendered = form.cloneNode(true);
  asRendered.reset();
  if (`${[...new FormData(form)]}` !== `${[...new FormData(asRendered)]}`) submit(form, "replaceState");
}
poll();
