"use strict";

// What the rules found, the weighty things first.

const PLACES_SHOWN = 12;

function isWeighty(finding) {
  return finding.severity !== "note" || finding.audible;
}

function showFindings({ findings, remarks }) {
  const weighty = findings.filter(isWeighty);
  const shaped = findings.filter((finding) => !isWeighty(finding) && finding.rule === "shape");
  const slight = findings.filter((finding) => !isWeighty(finding) && finding.rule !== "shape");
  const rows = [...weighty.map(findingRow), ...remarks.map((words) => element("p", { className: "muted" }, words))];
  if (!weighty.length) rows.unshift(element("p", { className: "check" }, "The rules changed nothing that can be heard."));
  for (const [words, some] of [["How it was made a ringtone", shaped], ["Smaller notes", slight]]) {
    if (some.length) rows.push(element("details", {}, element("summary", {}, `${words} (${some.length})`), ...some.map(findingRow)));
  }
  $("findings").replaceChildren(...rows);
  roll.flags = weighty.flatMap(({ places, severity }) => places.map(([ms]) => ({ ms, severity })));
}

function findingRow({ severity, rule, message, fix, audible, count, places }) {
  const details = [fix && `Fix${audible ? " (audible)" : ""}: ${fix}.`, count > 1 && `${count.toLocaleString("en")} times.`, `Rule: ${rule}.`];
  const distinct = places.filter(([ms], index) => !index || ms !== places[index - 1][0]).slice(0, PLACES_SHOWN);
  const buttons = distinct.map(([ms, , channel]) => {
    const button = element("button", { type: "button", ariaLabel: `Go to ${clock(ms, 1)}` }, clock(ms, 1));
    button.addEventListener("click", () => roll.jump(ms, channel));
    return button;
  });
  return element(
    "div",
    { className: `finding ${severity}` },
    element("p", { className: "words" }, message),
    element("p", { className: "muted small" }, element("span", { className: "badge" }, severity), " ", details.filter(Boolean).join(" ")),
    element("p", { className: "places" }, ...buttons),
  );
}
