// The file of labels: a CSV that `record` reads, with a row for each point of the page.
// An answer is { label, cannotTell, note }.
function labelFile(data) {
  "use strict";
  // To the estimates, a point that nobody could judge is one that could not be reached.
  const CANNOT_TELL = "inaccessible";
  // A spreadsheet would run such a text as a formula. `record` takes the apostrophe off again.
  const FORMULA = /^'*[-=+@\t\r]/;
  const hasTags = data.points.some((point) => point.tag);

  function cell(text) {
    const safe = FORMULA.test(text) ? `'${text}` : text;
    return /[",;\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  }

  function write(answerOf) {
    const rows = [[data.keyColumn, "tag", data.variable, "status", "notes"]];
    for (const point of data.points) {
      const { label, cannotTell, note } = answerOf(point);
      rows.push([point.key, point.tag, label || "", cannotTell ? CANNOT_TELL : "", note || ""]);
    }
    if (!hasTags) rows.forEach((row) => row.splice(1, 1));
    // By the first character, Excel knows UTF-8.
    return "\ufeff" + rows.map((row) => row.map(cell).join(",") + "\r\n").join("");
  }

  function parse(text) {
    // A spreadsheet may have saved it again with semicolons.
    const separator = text.match(/[,;\t]/)?.[0] || ",";
    const cells = new RegExp(`(?:"((?:[^"]|"")*)"|([^${separator}\\r\\n]*))(${separator}|\\r\\n?|\\n|$)`, "g");
    const rows = [[]];
    for (const [, quoted, plain, ending] of text.matchAll(cells)) {
      const value = (quoted?.replaceAll('""', '"') ?? plain).trim();
      const isGuarded = value.startsWith("'") && FORMULA.test(value);
      rows.at(-1).push(isGuarded ? value.slice(1) : value);
      if (ending !== separator) rows.push([]);
    }
    return rows;
  }

  // The answers by their points' keys, or null if it is no file of labels.
  function read(text) {
    const [headings, ...rows] = parse(text.replace(/^\ufeff/, ""));
    if (!headings.includes(data.keyColumn) || !headings.includes(data.variable)) return null;
    const answers = new Map();
    for (const row of rows) {
      const under = (heading) => row[headings.indexOf(heading)] || "";
      if (!under(data.keyColumn)) continue;
      answers.set(under(data.keyColumn), {
        label: under(data.variable),
        cannotTell: under("status") === CANNOT_TELL,
        note: under("notes"),
      });
    }
    return answers;
  }

  return { write, read };
}
