// The report's map. It draws on a canvas, since a city has too many roads and vehicles for SVG.
(() => {
  const element = id => document.getElementById(id), ticked = id => element(id)?.checked;
  const data = JSON.parse(element("map-data").textContent), canvas = element("map"), pen = canvas.getContext("2d");
  const unpack = (text, Kind = Float32Array) => new Kind(Uint8Array.from(atob(text), letter => letter.charCodeAt(0)).buffer);
  const shapes = packed => ({points: unpack(packed.points), first: unpack(packed.first, Int32Array)});
  const roads = shapes(data.roads), count = roads.first.length - 1;
  const values = Object.fromEntries(["density", "speed", "p_corridor", "busy"].map(name => [name, unpack(data[name] ?? "")]));
  const replay = data.replay && {
    ...data.replay,
    xy: unpack(data.replay.xy),
    equipped: unpack(data.replay.equipped, Uint8Array),
    rsu: unpack(data.replay.rsu, Int32Array),
    links: Object.entries(data.replay.links).map(([name, partners]) => [name, unpack(partners, Int32Array)]),
  };

  // Viridis, which runs from light to dark for every colour vision.
  const SHADES = ["#e2d62a", "#5ec962", "#21918c", "#3b528b", "#440154"], EMPTY = "#d4d4d4";
  const RSU = "#d55e00", HUBS = "#cc79a7", VEHICLES = "#56b4e9", COVERED = "#0072b2";
  const LAYERS = {
    p_corridor: {unit: "chance that two ranges of road are linked", steps: [0.2, 0.4, 0.6, 0.8]},
    density: {unit: "veh/km", steps: [2, 5, 10, 25]},
    speed: {unit: "m/s", steps: [3, 6, 10, 15]},
    busy: {unit: "share of time that the channel is busy", steps: [0.05, 0.15, 0.3, 0.5]},
  };

  function pathOf({points, first}, wanted = () => true) {
    const path = new Path2D();
    for (let shape = 0; shape < first.length - 1; shape++) {
      if (!wanted(shape)) continue;
      for (let point = first[shape]; point < first[shape + 1]; point++) {
        path[point === first[shape] ? "moveTo" : "lineTo"](points[2 * point], points[2 * point + 1]);
      }
    }
    return path;
  }

  const driven = road => values.density[road] > 0;
  const paths = {empty: pathOf(roads, road => !driven(road)), driven: pathOf(roads, driven), buildings: pathOf(shapes(data.buildings))};
  for (const [name, {steps}] of Object.entries(LAYERS)) {
    const shade = road => steps.filter(step => values[name][road] >= step).length;
    paths[name] = SHADES.map((_, index) => pathOf(roads, road => (name === "busy" ? values.busy[road] >= 0 : driven(road)) && shade(road) === index));
  }

  const chosen = data.plans.findIndex(plan => plan.chosen);
  const shownPlan = () => data.plans[element("budget")?.value ?? chosen];
  let view, waiting = false, timer;

  function fit() {
    let [width, height] = [1, 1];
    roads.points.forEach((value, index) => index % 2 ? height = Math.max(height, value) : width = Math.max(width, value));
    view = {x: width / 2, y: height / 2, scale: 0.94 * Math.min(canvas.clientWidth / width, canvas.clientHeight / height)};
    redraw();
  }

  function stroke(path, color, pixels) {
    [pen.strokeStyle, pen.lineWidth] = [color, pixels / view.scale];
    pen.stroke(path);
  }

  function fill(path, color) {
    pen.fillStyle = color;
    pen.fill(path);
  }

  function circles(centres, radiusOf) {
    const path = new Path2D();
    for (const centre of centres) {
      path.moveTo(centre[0] + radiusOf(centre), centre[1]);
      path.arc(centre[0], centre[1], radiusOf(centre), 0, 2 * Math.PI);
    }
    return path;
  }

  function drawTraffic(plan) {
    const frame = +element("time").value, begin = replay.first[frame], size = replay.first[frame + 1] - begin;
    const places = Array.from({length: size}, (_, index) => [replay.xy[2 * (begin + index)], replay.xy[2 * (begin + index) + 1]]);
    const links = (partnersOf, color, pixels) => {
      const path = new Path2D();
      places.forEach((place, index) => partnersOf(index).forEach(other => {
        path.moveTo(...place);
        path.lineTo(other[0], other[1]);
      }));
      stroke(path, color, pixels);
    };
    if (ticked("to-vehicles")) {
      const radios = places.filter((_, index) => replay.equipped[begin + index]), reach = data.discRange ** 2;
      const near = ([x, y]) => radios.filter(other => other[0] > x && (other[0] - x) ** 2 + (other[1] - y) ** 2 <= reach);
      links(index => replay.equipped[begin + index] ? near(places[index]) : [], VEHICLES, 0.5);
    }
    // Only the chosen plan was deployed, so no other has links.
    if (ticked("to-rsus") && plan?.chosen) links(index => [plan.rsus[replay.rsu[begin + index]]].filter(Boolean), RSU, 0.7);
    for (const [name, partners] of replay.links) {
      if (ticked(`to-${name}s`)) links(index => [places[partners[begin + index]]].filter(Boolean), HUBS, 1);
    }
    fill(circles(places, () => (size > 800 ? 1.6 : 2.6) / view.scale), "#000");
    element("clock").textContent = `${replay.times[frame]} s, ${size.toLocaleString("en")} vehicles`;
  }

  function drawScaleBar(height) {
    const metres = [5, 2, 1].map(times => times * 10 ** Math.floor(Math.log10(150 / view.scale))).find(each => each * view.scale <= 150);
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    [pen.fillStyle, pen.font] = ["#222", "12px system-ui, sans-serif"];
    pen.fillRect(12, height - 14, metres * view.scale, 2);
    pen.fillText(`${metres.toLocaleString("en")} m`, 12, height - 19);
  }

  function draw() {
    waiting = false;
    const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
    const layer = element("layer").value, plan = shownPlan(), rsus = plan?.rsus ?? [], bold = count > 3000 ? 0.6 : 1;
    [canvas.width, canvas.height] = [width * ratio, height * ratio];
    pen.setTransform(view.scale * ratio, 0, 0, -view.scale * ratio, (width / 2 - view.x * view.scale) * ratio, (height / 2 + view.y * view.scale) * ratio);
    fill(paths.buildings, "#ece8e2");
    stroke(paths.empty, EMPTY, 1);
    const ranges = circles(rsus, rsu => rsu[2]);
    pen.globalAlpha = ticked("traffic") ? 0.35 : 1;
    if (layer === "coverage") {
      stroke(paths.driven, SHADES[0], 2.5 * bold);
      pen.save();
      pen.clip(ranges);
      stroke(paths.driven, COVERED, 2.5 * bold);
      pen.restore();
    } else {
      paths[layer].forEach((path, index) => stroke(path, SHADES[index], (2 + 0.4 * index) * bold));
    }
    pen.globalAlpha = 1;
    stroke(ranges, RSU, 1);
    if (ticked("traffic")) drawTraffic(plan);
    const poles = circles(rsus, () => 4.5 / view.scale);
    fill(poles, RSU);
    stroke(poles, "#fff", 1.2);
    drawScaleBar(height);
    canvas.dataset.rsus = rsus.length;
  }

  function redraw() {
    if (!waiting) requestAnimationFrame(draw);
    waiting = true;
  }

  function describe() {
    const layer = LAYERS[element("layer").value], plan = shownPlan();
    const keys = layer
      ? SHADES.map((color, index) => [color, index ? `${layer.steps[index - 1]}+` : `under ${layer.steps[0]}`])
      : [[COVERED, "in range"], [SHADES[0], "out of range"]];
    element("legend").replaceChildren(...[[EMPTY, "no traffic"], ...keys].flatMap(([color, text]) => {
      const key = Object.assign(document.createElement("span"), {className: "key"});
      key.style.background = color;
      return [key, ` ${text} `];
    }), layer ? `(${layer.unit})` : "");
    if (element("plan")) {
      const gap = plan.gap == null ? "" : `, within ${(100 * plan.gap).toFixed(1)}% of the bound`;
      element("plan").textContent = `$${Math.round(plan.cost).toLocaleString("en")}: ${plan.rsus.length} RSU${plan.rsus.length > 1 ? "s serve" : " serves"} `
        + `${Math.round(plan.qos).toLocaleString("en")} vehicles${gap}${plan.chosen ? " (deployed)" : ""}`;
    }
    redraw();
  }

  const under = event => [
    view.x + (event.offsetX - canvas.clientWidth / 2) / view.scale,
    view.y - (event.offsetY - canvas.clientHeight / 2) / view.scale,
  ];

  function nameRoadAt([x, y]) {
    let [nearest, least] = [-1, 8 / view.scale];
    for (let road = 0; road < count; road++) {
      for (let point = roads.first[road] + 1; point < roads.first[road + 1]; point++) {
        const [ax, ay] = [roads.points[2 * point - 2] - x, roads.points[2 * point - 1] - y];
        const [dx, dy] = [roads.points[2 * point] - x - ax, roads.points[2 * point + 1] - y - ay];
        const along = Math.min(Math.max(-(ax * dx + ay * dy) / (dx * dx + dy * dy), 0), 1);
        const distance = Math.hypot(ax + along * dx, ay + along * dy);
        if (distance < least) [nearest, least] = [road, distance];
      }
    }
    if (nearest < 0) return;
    const traffic = driven(nearest) ? `${values.density[nearest].toFixed(1)} veh/km at ${values.speed[nearest].toFixed(1)} m/s` : "no traffic";
    const busy = values.busy[nearest] >= 0 ? `; channel ${(100 * values.busy[nearest]).toFixed(0)}% busy` : "";
    element("hover").textContent = `${data.names[nearest] || "A road"}: ${traffic}${busy}.`;
  }

  canvas.addEventListener("wheel", event => {
    event.preventDefault();
    const [x, y] = under(event), factor = Math.exp(-Math.sign(event.deltaY) * 0.25);
    view = {x: x + (view.x - x) / factor, y: y + (view.y - y) / factor, scale: view.scale * factor};
    redraw();
  }, {passive: false});
  canvas.onpointermove = event => {
    if (!event.buttons) return nameRoadAt(under(event));
    view.x -= event.movementX / view.scale;
    view.y += event.movementY / view.scale;
    redraw();
  };
  canvas.ondblclick = fit;
  addEventListener("resize", redraw);
  element("map-section").oninput = event => {
    if (event.target.id === "time") element("traffic").checked = true;
    describe();
  };
  if (replay) element("play").onclick = () => {
    timer = timer ? clearInterval(timer) : setInterval(() => {
      element("time").value = (+element("time").value + 1) % replay.times.length;
      redraw();
    }, 180);
    element("play").textContent = timer ? "Pause" : "Replay";
    element("traffic").checked = true;
  };
  if (element("budget")) element("budget").value = chosen;
  fit();
  describe();
})();
