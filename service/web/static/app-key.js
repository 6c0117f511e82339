// The app's secret. It comes in the address, leaves it at once, and is kept for the other tabs of this origin.

/** Whether the app accepts this page: true, false, or null if it does not answer. */
export async function unlock() {
  const offered = /^#key=([\w.-]+)/.exec(location.hash)?.[1];
  if (offered) history.replaceState(null, "", location.pathname);
  try {
    for (const body of [offered, localStorage.getItem("key")].filter(Boolean)) {
      const response = await fetch("/unlock", { method: "POST", body });
      if (!response.ok) continue;
      localStorage.setItem("key", await response.text());
      return true;
    }
    return false;
  } catch {
    return null;
  }
}
