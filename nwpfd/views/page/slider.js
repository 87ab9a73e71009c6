const film = document.getElementById("film");
const slides = [...film.querySelectorAll("img")];
const [button, slider, clock] = ["button", "input", "output"].map((tag) => film.querySelector(tag));
let timer = null;

function show(index) {
  slides.forEach((slide, place) => (slide.hidden = place !== index));
  slider.value = index;
  clock.textContent = slides[index].alt;
}

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  if (slider.valueAsNumber === slides.length - 1) show(0);
  button.textContent = "Pause";
  timer = setInterval(() => {
    show(slider.valueAsNumber + 1);
    if (slider.valueAsNumber === slides.length - 1) pause();
  }, Math.min(500, 5000 / slides.length));
}

slider.addEventListener("input", () => {
  pause();
  show(slider.valueAsNumber);
});
button.addEventListener("click", () => (timer ? pause() : play()));
