// Runs the page for labelling. Text from the data only ever goes into textContent.
function labelPoints(data) {
  "use strict";
  // N is for the note, X for "cannot tell", and Z to centre the imagery.
  const CLASS_KEYS = "1234567890abcdefghijklmopqrstuvwy";
  const MOST_IN_ONE_COLUMN = 7;
  const { points } = data;
  const byId = (id) => document.getElementById(id);
  const file = labelFile(data);
  const views = labelViews(byId("views"), data.imagery);

  // Keeping the work. Each point has an entry of its own, so two open tabs lose nothing.

  const inMemory = new Map();
  let isStored = true;
  const entryName = (name) => `spatialsample ${data.variable} ${name}`;
  const pageName = `${points[0].key} ${points.at(-1).key} ${points.length}`;

  function recall(name) {
    if (inMemory.has(name)) return inMemory.get(name);
    try {
      return JSON.parse(localStorage.getItem(entryName(name)));
    } catch {
      return null;
    }
  }

  function remember(name, value) {
    try {
      localStorage.setItem(entryName(name), JSON.stringify(value));
      inMemory.delete(name);
    } catch {
      inMemory.set(name, value);
      isStored = false;
    }
  }

  const answerOf = (point) => recall(point.key) || {};
  const isAnswer = ({ label, cannotTell }) => Boolean(label || cannotTell);
  const isDone = (point) => isAnswer(answerOf(point));
  const titleOf = ({ label, cannotTell }) => (cannotTell ? "Cannot tell" : label);
  const hasUnsavedWork = () => Boolean(recall(`${pageName} unsaved`));

  function change(point, changes) {
    remember(point.key, { ...answerOf(point), ...changes });
    remember(`${pageName} unsaved`, true);
  }

  // Moving among the points

  let current = recall(`${pageName} current`) ?? Math.max(nextToDo(0), 0);
  const visited = [];

  // The first point from this one on that has no answer, going round; or -1.
  function nextToDo(start) {
    for (let step = 0; step < points.length; step++) {
      const index = (start + step) % points.length;
      if (!isDone(points[index])) return index;
    }
    return -1;
  }

  function show(index) {
    current = index;
    remember(`${pageName} current`, index);
    views.show(points[index]);
    byId("note").value = answerOf(points[index]).note || "";
    refresh();
    say("");
  }

  function goOnTo(index) {
    if (index !== current) visited.push(current);
    show(index);
  }

  function back() {
    if (visited.length || current > 0) show(visited.pop() ?? current - 1);
  }

  const skip = () => goOnTo((current + 1) % points.length);

  function answer(given) {
    change(points[current], given);
    const said = `Point ${current + 1}: ${titleOf(given)}.`;
    const next = nextToDo(current + 1);
    goOnTo(next < 0 ? current : next);
    if (next < 0) say(`${said} All the points are done. Now save the labels.`);
    else say(said);
  }

  // What the page shows

  function say(text, isWarning = false) {
    const unkept = " This browser does not keep your work, so save before you close the tab.";
    byId("message").textContent = isStored ? text : (text + unkept).trim();
    byId("message").classList.toggle("is-warning", isWarning || !isStored);
  }

  function refresh() {
    const point = points[current];
    const [lon, lat] = point.site;
    const done = points.filter(isDone).length;
    Object.assign(byId("progress"), { max: points.length, value: done });
    byId("count").textContent = `${done} of ${points.length} done`;
    byId("position").textContent = `Point ${current + 1} of ${points.length}`;
    byId("place").textContent = [point.tag, `${lat.toFixed(6)}, ${lon.toFixed(6)}`].filter(Boolean).join(" \u00b7 ");
    byId("question").textContent = point.outline ? "What is inside the outline?" : "What is at the ring's centre?";
    byId("back").disabled = !visited.length && current === 0;
    byId("save").classList.toggle("is-due", hasUnsavedWork());
    const { label = "", cannotTell = false } = answerOf(point);
    for (const { button, given } of choices) {
      button.setAttribute("aria-pressed", given.label === label && given.cannotTell === cannotTell);
    }
  }

  function addChoice(given, key, colour) {
    const button = L.DomUtil.create("button", given.cannotTell ? "cannot-tell" : "", byId("classes"));
    if (key) L.DomUtil.create("kbd", "", button).textContent = key.toUpperCase();
    if (colour) L.DomUtil.create("span", "swatch", button).style.background = colour;
    L.DomUtil.create("span", "", button).textContent = titleOf(given);
    onClick(button, () => answer(given));
    return { button, given, key };
  }

  function onClick(button, action) {
    button.addEventListener("click", (event) => {
      // With the focus left on a class, the space bar would label the next point too.
      if (event.detail) button.blur();
      action();
    });
  }

  // Classes that are called 2, 3 and 5 have those keys.
  const areDigits = data.classes.every(({ title }) => /^\d$/.test(title));
  const choices = data.classes.map(({ title, colour }, index) =>
    addChoice({ label: title, cannotTell: false }, areDigits ? title : CLASS_KEYS[index], colour));
  choices.push(addChoice({ label: "", cannotTell: true }, "x"));

  // The file

  function save() {
    const link = document.createElement("a");
    link.download = data.team ? `labels-team-${data.team}.csv` : "labels.csv";
    link.href = URL.createObjectURL(new Blob([file.write(answerOf)], { type: "text/csv" }));
    link.click();
    remember(`${pageName} unsaved`, false);
    refresh();
    say(`${link.download} is among your downloads. It has ${byId("count").textContent}.`);
  }

  function load(text, name) {
    const answers = file.read(text);
    if (!answers) return say(`${name} is not a file of labels. Choose one that this page saved.`, true);
    const listed = points.filter((point) => answers.has(point.key));
    if (!listed.length) return say(`${name} has none of these points. It is from another page.`, true);

    const answered = listed.filter((point) => isAnswer(answers.get(point.key)));
    const differs = (point) => isDone(point) && titleOf(answerOf(point)) !== titleOf(answers.get(point.key));
    const differing = answered.filter(differs).length;
    if (differing && !confirm(`Points that have another label in ${name}: ${differing}. Take the file's?`)) {
      return say("Nothing was loaded.");
    }
    for (const point of listed) {
      const { note, ...given } = answers.get(point.key);
      if (isAnswer(given)) change(point, given);
      if (note) change(point, { note });
    }
    goOnTo(Math.max(nextToDo(0), 0));
    say(`Labels loaded from ${name}: ${answered.length}.`);
  }

  // Buttons and keys

  const centre = () => views.show(points[current]);
  const actions = {
    arrowleft: back,
    arrowright: skip,
    z: centre,
    "+": () => views.zoomBy(1),
    "=": () => views.zoomBy(1),
    "-": () => views.zoomBy(-1),
    n: () => byId("note").focus(),
  };
  for (const { key, given } of choices) actions[key] = () => answer(given);

  document.addEventListener("keydown", (event) => {
    const key = event.key.toLowerCase();
    if (event.ctrlKey || event.metaKey || event.altKey) {
      if (key !== "s" || event.altKey) return;
      event.preventDefault();
      save();
    } else if (event.target === byId("note")) {
      if (key === "enter" || key === "escape") byId("note").blur();
    } else {
      // On some keyboards, the keys of the digits give other signs.
      const action = actions[key] || actions[event.code.match(/^Digit(\d)$/)?.[1]];
      if (!action) return;
      event.preventDefault();
      // A key that is held down must not label one point after another.
      if (!event.repeat || key.startsWith("arrow")) action();
    }
  });

  onClick(byId("back"), back);
  onClick(byId("skip"), skip);
  onClick(byId("centre"), centre);
  onClick(byId("save"), save);
  onClick(byId("load"), () => byId("file").click());
  byId("file").addEventListener("change", async ({ target }) => {
    const [chosen] = target.files;
    if (chosen) load(await chosen.text(), chosen.name);
    target.value = "";
  });
  byId("note").addEventListener("input", ({ target }) => {
    change(points[current], { note: target.value.trim() });
    refresh();
  });
  window.addEventListener("storage", refresh);
  window.addEventListener("beforeunload", (event) => {
    if (!isStored && hasUnsavedWork()) event.preventDefault();
  });

  document.body.classList.toggle("has-many-classes", choices.length > MOST_IN_ONE_COLUMN);
  if (data.team) document.title = byId("title").textContent = `Label the points: team ${data.team}`;
  show(current);
  say("Click a class, or press its key. This browser keeps your work.");
}
