// Turns a 3-D drawing by dragging or with the arrow keys. The projection is that of view.rs.
for (const svg of document.querySelectorAll("svg[data-view]")) {
  const numbers = (text) => text.split(" ").map(Number);
  let [yaw, pitch, scale, centreX, centreY, halfWidth, halfHeight] = numbers(svg.dataset.view);
  const marks = [...svg.querySelectorAll("[data-at]")].map((node) => ({ node, at: numbers(node.dataset.at) }));
  const project = ([x, y, z]) => {
    const away = x * Math.sin(yaw) + y * Math.cos(yaw);
    const up = z * Math.cos(pitch) + away * Math.sin(pitch);
    return [x * Math.cos(yaw) - y * Math.sin(yaw), -up, away * Math.cos(pitch) - z * Math.sin(pitch)];
  };
  const turn = (right, down) => {
    yaw += right;
    pitch = Math.max(-Math.PI / 2, Math.min(Math.PI / 2, pitch + down));
    let fit = scale;
    for (const mark of marks) {
      mark.ends = [mark.at.slice(0, 3), mark.at.slice(-3)].map(project);
      for (const [x, y] of mark.ends) fit = Math.min(fit, halfWidth / Math.abs(x), halfHeight / Math.abs(y));
    }
    const depth = ({ ends }) => ends[0][2] + ends[1][2];
    for (const { node, ends } of marks.sort((a, b) => depth(b) - depth(a))) {
      const [[x1, y1], [x2, y2]] = ends.map(([x, y]) => [centreX + fit * x, centreY + fit * y]);
      if (node.tagName === "line") Object.entries({ x1, y1, x2, y2 }).forEach((pair) => node.setAttribute(...pair));
      else node.setAttribute("transform", `translate(${x1} ${y1})`);
      node.parentNode.append(node);
    }
  };
  svg.addEventListener("moved", () => {
    for (const mark of marks) mark.at = numbers(mark.node.dataset.at);
    turn(0, 0);
  });
  svg.tabIndex = 0;
  svg.onpointerdown = (event) => svg.setPointerCapture(event.pointerId);
  svg.onpointermove = (event) => event.buttons && turn(event.movementX / 120, event.movementY / 120);
  svg.onkeydown = (event) => {
    const step = { ArrowLeft: [-0.1, 0], ArrowRight: [0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (!step) return;
    event.preventDefault();
    turn(...step);
  };
}
