// Keeps the display from dimming or locking while the person touches nothing.

/** Hold a screen wake lock until `signal` aborts. `onRefusal` is called if the browser will not give one. */
export function keepAwake(signal, onRefusal) {
  const hold = async () => {
    if (document.hidden) return;
    try {
      const lock = await navigator.wakeLock.request("screen");
      if (signal.aborted) lock.release();
      else signal.addEventListener("abort", () => lock.release());
    } catch {
      onRefusal(); // Browsers have no wake lock for plain HTTP from another computer, or on a low battery.
    }
  };
  document.addEventListener("visibilitychange", hold, { signal }); // Hiding the tab ends a lock.
  hold();
}
