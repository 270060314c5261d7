// Talks to the server. A request that cannot be answered throws an Error, in words for the reader.

export class Unreachable extends Error {}
const STOPPED = "The explorer has stopped, so these figures will not change. Run alm explore again.";

async function send(route, question, signal) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(route, { method: "POST", headers, body: JSON.stringify(question), signal }).catch(() => null);
  if (!response || response.status === 403) throw new Unreachable(STOPPED);
  return response;
}

function accepted(answer) {
  if (answer.problem) throw new Error(answer.problem);
  return answer;
}

export async function ask(route, question) {
  return accepted(await (await send(route, question)).json());
}

// Asks for something slow, and shows its steps in `bar`, which holds a <progress> and a <span>.
export async function askAndWait(route, question, bar, signal) {
  const [meter, text] = bar.children;
  const show = ({ step, done, total }) => {
    text.textContent = `${step}…`;
    if (total) Object.assign(meter, { max: total, value: done });
    else meter.removeAttribute("value");
  };
  show({ step: "Starting" });
  bar.hidden = false;
  try {
    const response = await send(route, question, signal);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let unread = ""; ; ) {
      const { value } = await reader.read().catch(() => ({}));
      if (value === undefined) throw new Unreachable(STOPPED);
      const lines = (unread + value).split("\n");
      unread = lines.pop();
      for (const event of lines.map((line) => JSON.parse(line))) {
        if (!event.step) return accepted(event);
        show(event);
      }
    }
  } finally {
    if (!signal?.aborted) bar.hidden = true;
  }
}

// Returns a function that runs `work`, one call at a time. Calls made meanwhile become one more
// run, so answers arrive in order, and the last is always to the newest question.
export function inTurn(work) {
  let [running, wanted] = [null, false];
  async function drain() {
    try {
      while (wanted) {
        wanted = false;
        await work(() => wanted);
      }
    } finally {
      running = null;
    }
  }
  return () => {
    wanted = true;
    return (running ??= drain());
  };
}
