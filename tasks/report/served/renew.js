// The Refresh header renews the page without script, but loses it if the server is gone.
// So this calls that off, and reloads only once the server has answered.
addEventListener("load", () => {
  const gone = document.getElementById("gone");
  const renew = async () => {
    try {
      const asked = { method: "HEAD", signal: AbortSignal.timeout(20000) };
      if ((await fetch(location.href, asked)).status < 500) return location.reload();
    } catch {
      // The page stays, and says that it is stale.
    }
    gone.hidden = false;
    setTimeout(renew, 5000);
  };
  setTimeout(() => window.stop());
  setTimeout(renew, 1000 * gone.dataset.renewS);
});
