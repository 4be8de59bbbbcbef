// What is wrong with the daemon itself, as the lines above every view.

import { counted, sentence } from "./words.js";

const { el } = dom;

/** @param {string} headline @param {Child[]} detail */
export const banner = (headline, ...detail) =>
  el("p", { class: "warning" }, el("b", {}, headline), " ", ...detail);

/** @param {import("./api.js").Sink} sink @param {typeof banner} say */
function sinkBanner({ name, problem, backlog, set_aside: aside }, say) {
  if (!problem && !aside) return null;
  const refused = `“${name}” refused ${counted(aside, "alert")}.`;
  return say(
    aside && !backlog ? refused : `Alerts are not reaching “${name}”.`,
    problem && sentence(problem),
    backlog > 0 && ` Waiting: ${counted(backlog, "alert")}.`,
    aside > 0 && " Reload the daemon to send what was refused again.",
  );
}

/** @param {import("./api.js").Health} now @param {typeof banner} say */
const healthBanners = (now, say) => [
  now.ready && !now.advancing && say("The daemon has stalled.", "Its log may say why."),
  now.unwritten_alerts > 0 &&
    say(
      "The log cannot be written.",
      `Is the disk full? Waiting: ${counted(now.unwritten_alerts, "alert")}.`,
    ),
  now.reload_error &&
    say(
      "The reload failed, so the earlier configuration still holds.",
      el("code", {}, now.reload_error),
    ),
  ...now.sinks.map((sink) => sinkBanner(sink, say)),
];

/** @param {import("./api.js").Status} now @returns whether any alert still waits for its sink */
export const isSending = (now) =>
  [now, ...Object.values(now.cluster?.others ?? {})].some(({ sinks }) =>
    sinks.some(({ backlog }) => backlog > 0),
  );

/** @param {import("./api.js").Status} now */
export const banners = (now) => [
  now.cluster?.connected === false &&
    banner("This worker cannot reach NATS.", "What it shows of the others may be out of date."),
  ...healthBanners(now, banner),
  ...Object.entries(now.cluster?.others ?? {}).flatMap(([worker, health]) =>
    healthBanners(health, (headline, ...more) => banner(`Worker ${worker}: ${headline}`, ...more)),
  ),
];
