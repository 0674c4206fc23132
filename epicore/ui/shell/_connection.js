// What the page does when the server stops answering: it says so, and once it can, loads itself again.
// The browser holds the whole document, so it makes no difference whether the server was restarted meanwhile.

const PATIENCE = 4000; // Milliseconds without an answer, after which the results are no longer to be trusted.
const CHUNK_BYTES = 2 ** 20;
const MOST_FILES = 24;
const WORDS = {
  silent: "The server is not answering, so these results may be for earlier settings.",
  lost: "The connection to the server is lost, so these results may be out of date. Reconnecting; your settings are kept, and you can go on changing them.",
};

// Files cross the reload in the browser's own store, and are deleted from there at once.
function handover(act) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("epicore");
    opening.onupgradeneeded = () => opening.result.createObjectStore("handover");
    opening.onerror = reject;
    opening.onsuccess = () => {
      const transaction = opening.result.transaction("handover", "readwrite");
      const request = act(transaction.objectStore("handover"));
      transaction.oncomplete = () => resolve(request.result);
      transaction.onabort = reject;
    };
  });
}

// Returns a function that gives what the browser's history must hold beside the link. It has `changed` if that is called.
function watchConnection(model, bokehDocument, changed) {
  const earlier = history.state ?? {};
  const root = document.documentElement;
  const send = (action, value = null) => model.send_msg({ action, value });
  const banner = Object.assign(document.createElement("p"), { className: "ec-connection", role: "alert", hidden: true });
  document.body.append(banner);
  const lost = () => root.dataset.connection === "lost";
  const show = (state) => {
    root.dataset.connection = state;
    Object.assign(banner, { textContent: WORDS[state] ?? "", hidden: !WORDS[state] });
    changed();
  };

  // A network that has gone closes no socket, so each thing that the visitor does asks for a sign of life.
  let [waiting, pings, unanswered] = [null, 0, []];
  function ping() {
    if (lost()) return;
    waiting ??= setTimeout(() => lost() || show("silent"), PATIENCE);
    send("ping", ++pings);
  }
  model.on("msg:custom", (heard) => {
    const had = unanswered.length;
    unanswered = unanswered.filter(({ after }) => after >= heard);
    waiting = clearTimeout(waiting);
    if (root.dataset.connection === "silent") show("open");
    else if (had && history.state?.changes) changed();
    if (heard < pings) waiting = setTimeout(() => lost() || show("silent"), PATIENCE);
  });
  watchChanges((change) => {
    unanswered.push({ ...change, after: pings });
    if (WORDS[root.dataset.connection]) changed();
    setTimeout(ping);
  });
  for (const kind of ["click", "online", "offline"]) addEventListener(kind, () => waiting || setTimeout(ping), true);

  let files = [];
  const keep = (list) => {
    for (const file of list ?? []) files = [...files.filter(({ name, size }) => name !== file.name || size !== file.size), file];
    files = files.slice(-MOST_FILES);
  };
  const inDropZone = (event) => event.composedPath().some((node) => node.classList?.contains("filepond--root"));
  addEventListener("drop", (event) => inDropZone(event) && keep(event.dataTransfer.files), true);
  addEventListener("input", (event) => inDropZone(event) && keep(event.composedPath()[0].files), true);

  async function sendFilesAgain() {
    const key = sessionStorage.getItem("epicore-handover");
    if (!key) return;
    sessionStorage.removeItem("epicore-handover");
    const held = await handover((store) => [store.get(key), store.delete(key)][0]);
    keep(held);
    for (const file of held) {
      const total_chunks = Math.ceil(file.size / CHUNK_BYTES);
      for (let chunk = 1; chunk <= total_chunks; chunk++) {
        const data = await file.slice((chunk - 1) * CHUNK_BYTES, chunk * CHUNK_BYTES).arrayBuffer();
        send("chunk", { name: file.name, chunk, total_chunks, data });
      }
    }
  }
  let toMakeAgain = earlier.changes ?? [];
  async function resume() {
    root.ariaBusy = "true";
    if (earlier.whole) send("document", earlier.whole);
    await sendFilesAgain().catch(() => {}); // The page then asks for the file.
    const missed = [];
    for (; toMakeAgain.length; toMakeAgain = toMakeAgain.slice(1)) {
      await lookFor(() => !model.busy);
      if (!(await makeAgain(toMakeAgain[0]))) missed.push(toMakeAgain[0].kind.replace(/^.*?: /, ""));
    }
    if (missed.length) send("missed", missed.join(", "));
    root.ariaBusy = null;
    changed();
  }
  resume();

  async function handOver() {
    if (!files.length) return;
    const copies = await Promise.all(files.map(async (file) => new File([await file.arrayBuffer()], file.name)));
    const key = Math.random().toString(36);
    await handover((store) => store.put(copies, key));
    sessionStorage.setItem("epicore-handover", key);
  }

  let leftAt = -Infinity; // Some browsers close the socket as soon as the visitor sets off for another page.
  addEventListener("beforeunload", () => (leftAt = performance.now()));
  async function reconnect() {
    const script = document.querySelector('script[src*="static/"]').src.split("?")[0];
    const asking = { method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(5000) };
    const back = await fetch(script, asking).then(({ status }) => status < 500, () => false);
    // At random times, so that a class does not return all at once.
    if (!back || performance.now() - leftAt < 10_000) return setTimeout(reconnect, 1000 + 2000 * Math.random());
    await handOver().catch(() => {});
    location.reload();
  }
  bokehDocument.on_event("connection_lost", () => {
    if (lost()) return;
    show("lost");
    setTimeout(reconnect, 1500);
  });
  return () => {
    const changes = [...toMakeAgain, ...(WORDS[root.dataset.connection] ? unanswered : [])];
    return { whole: model.whole, changes: changes.length ? changes : null };
  };
}
