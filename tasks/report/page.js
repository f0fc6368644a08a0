// The scenario picker and the read-out under the pointer. The page is whole without them.
// Names come from users, so they only ever go into textContent.
"use strict";

let view = 0;
const picked = (views) => views[views.length > 1 ? view : 0];

// The same paths as drawing.py gives for the expected view.
function path({ form, zero, scale, views }, dx, piles) {
  const values = picked(views);
  const ys = (row) => row.map((value) => Math.floor(zero - scale * value + 0.5));
  const stairs = (row, x, step) => {
    const risers = row.map((y, n) => (n && y !== row[n - 1] ? `H${x + n * step}V${y}` : ""));
    return `${row[0]}${risers.join("")}H${x + row.length * step}`;
  };
  const between = (low, high) => {
    const [back, out] = [ys(low), ys(high)];
    if (out.every((y, n) => y === back[n])) return "";
    return `M0 ${stairs(out, 0, dx)}V${stairs(back.reverse(), out.length * dx, -dx)}Z`;
  };
  if (form === "stack") {
    const halves = [Math.max, Math.min].map((part, side) => {
      const before = piles[side];
      piles[side] = before.map((height, n) => height + part(values[n], 0));
      return between(before, piles[side]);
    });
    return halves.join("");
  }
  if (form === "area" || form === "lane") return between(values.map(() => 0), values);
  if (form === "step") return `M0 ${stairs(ys(values), 0, dx)}`;
  const first = form === "line" ? dx / 2 : dx;
  return `M${ys(values).map((y, n) => `${first + n * dx} ${y}`).join(" ")}`;
}

const panels = [...document.querySelectorAll(".panel")].map((panel) => ({
  ...JSON.parse(panel.querySelector("script").textContent),
  plot: panel.querySelector(".plot"),
  cursor: panel.querySelector(".cursor"),
  paths: panel.querySelectorAll(".live path"),
}));

function redraw(name) {
  for (const { series, steps, dx, paths } of panels) {
    const piles = [steps.map(() => 0), steps.map(() => 0)];
    series.forEach((each, n) => {
      if (each.views.length > 1) paths[n].setAttribute("d", path(each, dx, piles));
    });
  }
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
