// The colour of each line: the feed's own where it has one, and otherwise one of the stylesheet's.

export const LINE_COLOURS = 10;
/** Above this relative luminance, a colour needs dark text on it, and is too pale for a thin line on white. */
const PALE = 0.3;

const sheet = new CSSStyleSheet();
const known = new Set();
document.adoptedStyleSheets = [...document.adoptedStyleSheets, sheet];

/** A function from a line to the class that gives its shapes their colour. */
export function coloursOf({ gtfs }, lines) {
  const given = new Map(Object.entries(gtfs?.colours ?? {}));
  return (line) =>
    given.has(line) ? classOf(given.get(line)) : line ? `line-${lines.indexOf(line) % LINE_COLOURS}` : "line-none";
}

/** The page allows no inline styles, so each colour gets a rule of its own. */
function classOf(colour) {
  const name = `line-rgb-${colour.slice(1)}`;
  if (!known.has(name)) {
    const pale = luminanceOf(colour) > PALE ? `--on-line: #000; --stroke: ${d3.rgb(colour).darker(1)};` : "";
    sheet.insertRule(`.${name} { --line: ${colour}; ${pale} }`);
    known.add(name);
  }
  return name;
}

function luminanceOf(colour) {
  const { r, g, b } = d3.rgb(colour);
  return 0.2126 * (r / 255) ** 2.2 + 0.7152 * (g / 255) ** 2.2 + 0.0722 * (b / 255) ** 2.2;
}
