// Comforts only: every form works without this. What is shown comes from the server, as HTML.
"use strict";

const PAUSE_IN_TYPING = 200; // ms
const WORTH_A_BAR = 300; // ms
const GONE = "The page's server does not answer. Start it again, and try once more.";
const form = document.getElementById("form");

function paragraph(text, className = "") {
  return Object.assign(document.createElement("p"), { textContent: text, className });
}

const parsed = (html) => new DOMParser().parseFromString(html, "text/html");

// Show progress until the function that this returns is called.
function working() {
  const box = document.getElementById("working");
  const start = Date.now();
  const ticking = setInterval(() => {
    const seconds = Math.floor((Date.now() - start) / 1000);
    box.querySelector(".elapsed").textContent = seconds ? `${seconds} s` : "";
    box.hidden = false;
  }, WORTH_A_BAR);
  return () => {
    clearInterval(ticking);
    box.hidden = true;
  };
}

function typedValues() {
  const data = new FormData(form);
  for (const input of form.querySelectorAll("input[type=file]")) data.delete(input.name);
  return data;
}

// Run `task` for the latest call only, and never two at once.
function oneAtATime(task) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    try {
      while (again) {
        again = false;
        await task(() => again);
      }
    } finally {
      running = false;
    }
  };
}

function showHintsWhileTyping(box) {
  const refresh = oneAtATime(async (outdated) => {
    box.setAttribute("aria-busy", "true");
    try {
      const html = await (await fetch("hints", { method: "POST", body: typedValues() })).text();
      if (outdated()) return;
      const pressed = box.contains(document.activeElement);
      box.replaceChildren(...parsed(html).body.childNodes);
      if (pressed) box.querySelector("[aria-pressed=true]")?.focus();
    } catch {
      box.replaceChildren(paragraph(GONE, "error"));
    } finally {
      box.setAttribute("aria-busy", String(outdated()));
    }
  });
  let pause;
  form.addEventListener("input", () => {
    clearTimeout(pause);
    pause = setTimeout(refresh, PAUSE_IN_TYPING);
  });
  box.addEventListener("click", ({ target }) => {
    if (!target.dataset.subjects) return;
    form.elements.subjects.value = target.dataset.subjects;
    refresh();
  });
  refresh();
}

function showOptionsOfTheVariant() {
  const refresh = oneAtATime(async (outdated) => {
    const body = typedValues();
    body.set("action", "variant");
    const options = document.getElementById("options");
    options.inert = true;
    try {
      const response = await fetch(form.getAttribute("action"), { method: "POST", body });
      const fresh = parsed(await response.text()).getElementById("options");
      if (outdated() || !fresh) return;
      for (const input of options.querySelectorAll("input[type=file]")) {
        fresh.querySelector(`input[name=${input.name}]`)?.replaceWith(input); // with its file
      }
      options.replaceWith(fresh);
    } finally {
      options.inert = false;
    }
  });
  form.addEventListener("change", ({ target }) => target.name === "variant" && refresh());
}

function takeDroppedFiles() {
  const zoneFor = (target) => target.closest?.(".drop") ?? form.querySelector(".first-fields .drop");
  for (const kind of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(kind, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault(); // or the browser leaves the page, and what was typed is lost
      const zone = zoneFor(event.target);
      zone?.classList.toggle("over", kind === "dragover");
      if (!zone || kind !== "drop" || !event.dataTransfer.files.length) return;
      const first = new DataTransfer();
      first.items.add(event.dataTransfer.files[0]);
      const input = zone.querySelector("input[type=file]");
      input.files = first.files;
      input.dispatchEvent(new Event("change", { bubbles: true }));
    });
  }
  form.addEventListener("change", ({ target }) => {
    if (target.type !== "file") return;
    const field = target.closest(".field");
    for (const stale of field.querySelectorAll(".error, .held")) stale.remove();
    target.removeAttribute("aria-invalid");
    const chosen = [...form.querySelectorAll("input[type=file]")].flatMap((i) => [...i.files]);
    if (chosen.reduce((sum, file) => sum + file.size, 0) <= Number(form.dataset.mostBytes)) return;
    target.value = "";
    const error = paragraph(form.dataset.tooLarge, "error");
    error.setAttribute("role", "alert");
    field.querySelector(".drop").after(error);
  });
}

// A download stays on the page, so that its notes or its error can be shown beside its button.
async function download(button) {
  const said = button.closest(".downloads").querySelector(".said");
  const body = new FormData(button.form);
  body.set("format", button.value);
  const done = working();
  try {
    const response = await fetch("download", { method: "POST", body });
    if (!response.ok) {
      const problem = parsed(await response.text()).getElementById("problem");
      said.replaceChildren(paragraph(problem?.textContent ?? GONE, "error"));
      return;
    }
    const about = JSON.parse(decodeURIComponent(response.headers.get("Vatican-Download")));
    const href = URL.createObjectURL(await response.blob());
    Object.assign(document.createElement("a"), { href, download: about.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
    const lines = [`Downloaded ${about.name}.`, ...about.notes];
    said.replaceChildren(...lines.map((text) => paragraph(text, "hint")));
  } catch {
    said.replaceChildren(paragraph(GONE, "error"));
  } finally {
    done();
  }
}

document.addEventListener("submit", (event) => {
  if (event.submitter?.classList.contains("download")) {
    event.preventDefault();
    download(event.submitter);
  } else {
    // Each press is a draw of its own, even in a form that Back has restored with its hidden fields.
    if (event.target === form) form.elements.press.value = crypto.getRandomValues(new Uint32Array(4)).join();
    window.addEventListener("pagehide", working(), { once: true });
  }
});

for (const button of document.querySelectorAll("[data-copy]")) {
  button.hidden = !navigator.clipboard;
  button.addEventListener("click", async () => {
    await navigator.clipboard.writeText(document.getElementById("command").textContent);
    button.textContent = "Copied";
  });
}

if (form) {
  showOptionsOfTheVariant();
  takeDroppedFiles();
  const hints = document.getElementById("hints");
  if (hints) showHintsWhileTyping(hints);
}
document.querySelector("[data-focus]")?.focus();
