// A job's progress, asked for over HTTP. Polling through script runs would make Streamlit drop
// downloads that are on their way, and could undo a change of screen.
const EVERY_MS = 500;

const DOWNLOAD = "[data-testid=stDownloadButton] button";
const DOWNLOAD_MS = 3000;

// A rerun that began during another would throw away the visitor's click.
const isIdle = () => document.querySelector(".stApp")?.dataset.testScriptState !== "running";

// Streamlit forgets a download when the script runs twice, as it does at a job's end. So the end
// waits for a download that is on its way, and a download waits for reruns that have begun.
const downloads = (window.eegxDownloads ??= watchDownloads());

function watchDownloads() {
  const state = { clicked: 0, rerun: 0 };
  const isSettled = () => isIdle() && Date.now() - state.rerun > 2 * EVERY_MS;
  const hold = (event) => {
    const button = event.target.closest?.(DOWNLOAD);
    if (!button) return;
    state.clicked = Date.now();
    if (Date.now() - state.rerun > 20 * EVERY_MS || isSettled()) return;
    event.stopPropagation();
    const label = button.textContent;
    const timer = setInterval(() => {
      if (!isSettled()) return;
      clearInterval(timer);
      const same = [...document.querySelectorAll(DOWNLOAD)].find((one) => one.textContent === label);
      (button.isConnected ? button : same)?.click();
    }, 100);
  };
  document.addEventListener("click", hold, true);
  return state;
}

const isDownloading = () =>
  Date.now() - downloads.clicked < DOWNLOAD_MS ||
  (Date.now() - downloads.clicked < 40 * DOWNLOAD_MS && document.querySelector(`${DOWNLOAD}:disabled`));

export default function ({ data, parentElement, setTriggerValue }) {
  const draw = (status) => {
    if (data.redraw_ms) return;
    parentElement.querySelector("section").hidden = false;
    parentElement.querySelector("b").textContent = data.title;
    parentElement.querySelector("span").textContent = status.words;
    parentElement.querySelector("progress").value = status.fraction;
  };
  let since = Date.now();
  let stopped = false;

  async function look() {
    const answer = await fetch(`/job-progress/${data.id}`).catch(() => null);
    const status = await answer?.json().catch(() => null);
    if (stopped) return;
    if (status?.active) draw(status);
    const waited = Date.now() - since;
    const isDue = data.redraw_ms
      ? status?.active && status.has_curves && waited > data.redraw_ms
      : status?.active === false && !data.only_shows;
    if (isDue && isIdle() && !isDownloading()) {
      since = downloads.rerun = Date.now();
      setTriggerValue("changed", since);
    }
    setTimeout(look, isDue ? 4 * EVERY_MS : EVERY_MS);
  }

  draw(data);
  look();
  return () => (stopped = true);
}
