// Elements are made here and nowhere else. Strings become text nodes, so users' text never becomes markup.

const SVG = "http://www.w3.org/2000/svg";

export const html = (tag, ...content) => made(tag, (name) => document.createElement(name), content);
export const svg = (tag, ...content) => made(tag, (name) => document.createElementNS(SVG, name), content);

/** `tag` is such as "p.note.wide". A plain object among the content holds attributes and `on…` listeners. */
function made(tag, create, content) {
  const [name, ...classes] = tag.split(".");
  const element = create(name);
  if (classes.length) element.setAttribute("class", classes.join(" "));
  if (content[0]?.constructor === Object) {
    for (const [key, value] of Object.entries(content.shift())) {
      if (value === undefined || value === null || value === false) continue;
      if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
      else if (key === "class") element.classList.add(...value.split(" ").filter(Boolean));
      else element.setAttribute(key, value === true ? "" : value);
    }
  }
  return content.length ? fill(element, content) : element;
}

/** Replace what an element holds. Lists are flattened; false, null and undefined are left out. */
export function fill(element, ...content) {
  const fragment = document.createDocumentFragment();
  for (const each of content.flat(Infinity)) if (each || each === 0) fragment.append(each);
  element.replaceChildren(fragment);
  return element;
}

/** Pixels in a rem. Pictures are laid out in rems, so that they grow with the type on a wall screen. */
export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

const ruler = document.createElement("canvas").getContext("2d");
const widths = new Map();

/** How wide a text is when set bold, in ems. Fonts differ too much between machines to guess. */
export function ems(text) {
  if (!widths.size) ruler.font = `600 100px ${getComputedStyle(document.documentElement).fontFamily}`;
  if (!widths.has(text)) widths.set(text, ruler.measureText(text).width / 100);
  return widths.get(text);
}
