// Zoom, hover and picking for each map on the page, and picking a point of a front.
// A user's text is only ever moved with textContent, so it stays text.
(() => {
  "use strict";
  const MOST_ZOOM = 60;
  const page = document.querySelector(".hubmeta");
  const all = (selector, within = page) => [...within.querySelectorAll(selector)];
  const add = (tag, className) => Object.assign(document.createElement(tag), { className });

  function showTips() {
    const tip = page.appendChild(add("div", "tip hidden"));
    for (const title of all(".map title, .curve title")) {
      title.parentNode.dataset.tip = title.textContent;
      title.parentNode.setAttribute("aria-label", title.textContent);
      title.remove();
    }
    page.addEventListener("pointermove", ({ target, clientX, clientY }) => {
      tip.textContent = target.dataset.tip ?? "";
      tip.classList.toggle("hidden", !tip.textContent);
      tip.style.left = `${Math.min(clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
      tip.style.top = `${clientY + 14}px`;
    });
  }

  // A name is hidden if it would cover a hub, or a name that comes before it.
  function hideCollisions(map) {
    const design = map.querySelector(".design:not(.hidden)");
    const taken = all(".hub", design).map((hub) => {
      const { x, y } = hub.getPointAtLength(0).matrixTransform(hub.getScreenCTM());
      const radius = hub.getAttribute("stroke-width") / 2 - 1;
      return { left: x - radius, right: x + radius, top: y - radius, bottom: y + radius };
    });
    const meet = (a, b) =>
      a.left < b.right && b.left < a.right && a.top + 1 < b.bottom && b.top < a.bottom - 1;
    const names = all(".name", design);
    const boxes = names.map((name) => name.lastChild.getBoundingClientRect());
    names.forEach((name, at) => {
      const collides = taken.some((other) => meet(boxes[at], other));
      name.style.visibility = collides ? "hidden" : "";
      if (!collides) taken.push(boxes[at]);
    });
  }

  function zoomAndPan(map) {
    const [, , width, height] = map.getAttribute("viewBox").split(" ").map(Number);
    let x = 0, y = 0, zoom = 1, grip = null;
    const pixel = () => width / zoom / map.getBoundingClientRect().width;
    const show = () => {
      x = Math.min(Math.max(x, 0), width - width / zoom);
      y = Math.min(Math.max(y, 0), height - height / zoom);
      map.setAttribute("viewBox", `${x} ${y} ${width / zoom} ${height / zoom}`);
      map.style.setProperty("--pixel", pixel());
      hideCollisions(map);
    };
    map.addEventListener("wheel", (event) => {
      const box = map.getBoundingClientRect(), before = pixel(), was = zoom;
      zoom = Math.min(Math.max(zoom * Math.exp(-event.deltaY / 400), 1), MOST_ZOOM);
      if (zoom === was) return;
      event.preventDefault();
      x += (event.clientX - box.left) * (before - pixel());
      y += (event.clientY - box.top) * (before - pixel());
      show();
    }, { passive: false });
    map.addEventListener("pointerdown", (event) => { grip = event; delete map.dataset.dragged; });
    map.addEventListener("pointermove", (event) => {
      if (!grip || !event.buttons) return;
      const dx = event.clientX - grip.clientX, dy = event.clientY - grip.clientY;
      if (!map.dataset.dragged && Math.hypot(dx, dy) < 4) return;
      x -= dx * pixel();
      y -= dy * pixel();
      grip = event;
      map.dataset.dragged = "yes";
      show();
    });
    map.addEventListener("dblclick", () => { zoom = 1; show(); });
    addEventListener("resize", show);
    page.addEventListener("newpoint", show);
    show();
  }

  function pickHubs(map) {
    const members = add("p", "members");
    map.after(members);
    const pick = (target) => {
      const hub = target.matches(".hub:not(.picked)") ? target : null;
      all(".faded, .picked", map).forEach((part) => part.classList.remove("faded", "picked"));
      members.textContent = "";
      if (!hub) return;
      const design = hub.closest(".design"), linked = new Set([hub.dataset.node]);
      for (const edge of all(".edge", design)) {
        const ends = edge.dataset.ends.split(" ");
        if (ends.includes(hub.dataset.node)) ends.forEach((end) => linked.add(end));
        else edge.classList.add("faded");
      }
      const nodes = all(".node:not(.hub)", design);
      nodes.forEach((node) => node.classList.toggle("faded", !linked.has(node.dataset.node)));
      const own = nodes.filter((node) => linked.has(node.dataset.node));
      const names = own.map((node) => node.dataset.tip.split(": served by ")[0]);
      const crowd = own[0]?.dataset.count;  // on a large map, one element has all of a hub's nodes
      const listed = crowd ? `It serves ${crowd} nodes.` : `Its ${own.length} nodes: ${names.join(", ")}`;
      members.textContent = `${hub.dataset.tip}. ${listed}`;
      hub.classList.add("picked");
    };
    map.addEventListener("click", ({ target }) => map.dataset.dragged || pick(target));
    map.addEventListener("keydown", ({ key, target }) => key === "Enter" && pick(target));
    page.addEventListener("newpoint", () => pick(map));
  }

  function pickPoints() {
    const points = all(".point"), views = [all(".design"), all(".point-facts")];
    const pick = (chosen) => {
      points.forEach((point, at) => point.classList.toggle("picked", at === chosen));
      for (const view of views) view.forEach((v, at) => v.classList.toggle("hidden", at !== chosen));
      page.dispatchEvent(new Event("newpoint"));
    };
    points.forEach((point, at) => {
      point.addEventListener("click", () => pick(at));
      point.addEventListener("focus", () => pick(at));
      point.addEventListener("keydown", ({ key }) => {
        points[at + (key === "ArrowLeft") - (key === "ArrowRight")]?.focus();
      });
    });
  }

  page.classList.add("live");
  showTips();
  all(".map").forEach(zoomAndPan);
  all(".map").forEach(pickHubs);
  pickPoints();
})();
