// The scenario picker and the read-out under the pointer. The page is whole without them.
// drawing.py has drawn every view, so the picker only swaps paths.
// Names come from users, so they only ever go into textContent.
"use strict";

let view = 0;
const picked = (views) => views[views.length > 1 ? view : 0];

const panels = [...document.querySelectorAll(".panel")].map((panel) => ({
  ...JSON.parse(panel.querySelector("script").textContent),
  plot: panel.querySelector(".plot"),
  cursor: panel.querySelector(".cursor"),
  paths: panel.querySelectorAll(".live path"),
}));

function redraw(name) {
  for (const { series, paths } of panels)
    series.forEach((each, n) => paths[n].setAttribute("d", picked(each.paths)));
  for (const cell of document.querySelectorAll("[data-texts]"))
    cell.textContent = picked(JSON.parse(cell.dataset.texts));
  for (const bar of document.querySelectorAll("[data-widths]"))
    bar.setAttribute("width", picked(JSON.parse(bar.dataset.widths)));
  for (const tag of document.querySelectorAll(".view")) tag.textContent = name;
}

const select = document.getElementById("scenario");
if (select) {
  select.parentElement.hidden = false;
  select.addEventListener("change", () => {
    view = select.selectedIndex;
    redraw(view ? `Scenario ${view - 1}` : "Expected");
  });
}

const readout = document.getElementById("readout");

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function reading(form, value, unit) {
  if (form !== "lane") return `${value.toLocaleString("en")} ${unit}`;
  return { 0: "no", 1: "yes" }[value] ?? `${(100 * value).toFixed(1)}% chance`;
}

function readOut({ plot, cursor, steps, series, unit }, event) {
  const box = plot.getBoundingClientRect();
  const under = Math.floor(((event.clientX - box.left) / box.width) * steps.length);
  const step = Math.min(Math.max(under, 0), steps.length - 1);
  cursor.setAttribute("x", `${(100 * step) / steps.length}%`);
  const lines = series.flatMap(({ label, form, views }) => [
    element("span", label),
    element("b", reading(form, picked(views)[step], unit)),
  ]);
  readout.replaceChildren(element("strong", steps[step]), ...lines);
  readout.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = readout;
  const fitsRight = event.clientX + width + 32 < innerWidth;
  readout.style.left = `${Math.max(0, event.clientX + (fitsRight ? 16 : -16 - width))}px`;
  readout.style.top = `${Math.max(0, Math.min(event.clientY + 16, innerHeight - height - 8))}px`;
}

for (const panel of panels) {
  for (const type of ["pointermove", "pointerdown"])
    panel.plot.addEventListener(type, (event) => readOut(panel, event));
  panel.plot.addEventListener("pointerleave", () => (readout.hidden = true));
}
