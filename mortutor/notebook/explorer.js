(() => {
  const root = document.currentScript.parentElement;
  const data = JSON.parse(root.querySelector('script[type="application/json"]').textContent);
  const rows = [...root.querySelectorAll(".mortutor-control")];
  const fields = rows.map((row) => row.querySelector("input, select"));

  function show() {
    let index = 0;
    fields.forEach((field, k) => {
      const labels = data.labels[k];
      index = index * labels.length + Number(field.value);
      if (field.type === "range") {
        field.setAttribute("aria-valuetext", labels[field.value]);
        rows[k].querySelector(".mortutor-value").textContent = labels[field.value];
      }
    });
    const [picture, caption] = data.frames[index];
    root.querySelector("img").src = picture;
    root.querySelector(".mortutor-caption").textContent = caption;
  }

  function addPlayer(button, field, last) {
    let timer = null;
    const stop = () => {
      clearInterval(timer);
      timer = null;
      button.textContent = "Play";
    };
    const moveTo = (value) => {
      field.value = value;
      show();
      if (value >= last) stop();
    };
    field.addEventListener("input", stop);
    button.addEventListener("click", () => {
      if (timer !== null) return stop();
      button.textContent = "Pause";
      timer = setInterval(() => moveTo(Number(field.value) + 1), data.interval);
      if (Number(field.value) === last) moveTo(0);
    });
  }

  fields.forEach((field, k) => {
    field.addEventListener("input", show);
    const button = rows[k].querySelector("button");
    if (button) addPlayer(button, field, data.labels[k].length - 1);
  });
  // A browser may put the controls back where they were when the page was left.
  window.addEventListener("pageshow", show);
  show();
})();
