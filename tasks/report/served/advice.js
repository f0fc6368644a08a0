(() => {
  const live = document.getElementById("live");
  let until = 0;
  // The browser's own clock counts down, so the box goes grey even if the server is gone.
  const count = (since) => { until = since + 1000 * live.firstElementChild.dataset.leftS; };
  const look = () => { if (Date.now() >= until) live.firstElementChild.classList.add("stale"); };
  const renew = async () => {
    const asked = Date.now();
    try {
      const reply = await fetch(live.dataset.from, { signal: AbortSignal.timeout(5000) });
      if (reply.ok) {
        live.innerHTML = await reply.text();
        count(asked);
      }
    } catch {
      // The old advice stays, and expires.
    }
    setTimeout(renew, 2000);
  };
  count(Date.now());
  setInterval(look, 250);
  renew();
})();
