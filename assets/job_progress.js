// A job's progress, asked for over HTTP. Polling through script runs would make Streamlit drop
// downloads that are on their way, and could undo a change of screen.
const EVERY_MS = 500;

export default function ({ data, parentElement, setTriggerValue }) {
  const draw = (status) => {
    if (data.redraw_ms) return;
    parentElement.querySelector("section").hidden = false;
    parentElement.querySelector("b").textContent = data.title;
    parentElement.querySelector("span").textContent = status.words;
    parentElement.querySelector("progress").value = status.fraction;
  };
  // A rerun that began during another would throw away the visitor's click.
  const isIdle = () => document.querySelector(".stApp")?.dataset.testScriptState !== "running";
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
    if (isDue && isIdle()) {
      since = Date.now();
      setTriggerValue("changed", since);
    }
    setTimeout(look, isDue ? 4 * EVERY_MS : EVERY_MS);
  }

  draw(data);
  look();
  return () => (stopped = true);
}
