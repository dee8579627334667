// Shows the combination that the reader chooses, from the numbers that design/shapes.rs gives each option.
{
  const all = (selector) => [...document.querySelectorAll(selector)];
  const [selector, ...copies] = all(".choose select");
  const show = (chosen) => {
    for (const select of [selector, ...copies]) select.value = chosen;
    const data = selector.selectedOptions[0].dataset;
    const [forces, points] = [data.forces.split(" "), data.points.split(",")];
    for (const part of all("[data-combination]")) part.style.display = part.dataset.combination === chosen ? "" : "none";
    const [width, thinnest, ...colours] = document.querySelector("[data-style]").dataset.style.split(" ");
    for (const line of all("[data-member]")) {
      const force = forces[line.dataset.member];
      line.setAttribute("stroke", colours[1 + Math.sign(force)]);
      line.setAttribute("stroke-width", Math.max(thinnest, width * Math.abs(force)));
      line.firstChild.textContent = line.firstChild.textContent.replace(/^(.*: )\S+/s, (_, name) => name + force);
    }
    for (const line of all("[data-ends]")) {
      const ends = line.dataset.ends.split(" ").map((node) => points[node]).join(" ");
      if (line.dataset.at) line.dataset.at = ends;
      else ends.split(" ").forEach((pixel, place) => line.setAttribute(["x1", "y1", "x2", "y2"][place], pixel));
    }
    document.querySelector("#deformed svg").dispatchEvent(new Event("moved"));
  };
  for (const copy of copies) copy.append(...[...selector.options].map(({ text, value }) => new Option(text, value)));
  for (const select of [selector, ...copies]) {
    select.value = selector.value;
    select.onchange = () => show(select.value);
    select.parentNode.hidden = false;
  }
}
