"""Finds text that a browser has drawn over other text, or outside its own cell."""

_FIND = """() => {
  const faults = [], boxes = [];
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const node = walker.currentNode, parent = node.parentElement, text = node.data.trim();
    if (!text || !parent.checkVisibility() || parent.closest(".hidden, title, option, textarea")) continue;
    const range = document.createRange();
    range.selectNodeContents(node);
    // A label that CSS draws has no box to ask for, but a figure can reach it only by leaving its cell.
    const cell = parent.closest("td, th, .tiles > *")?.getBoundingClientRect();
    for (const box of range.getClientRects()) {
      if (box.width < 1) continue;
      if (cell && (box.left < cell.left - 1 || box.right > cell.right + 1)) faults.push(`${text}: outside`);
      boxes.push({ box, node, text });
    }
  }
  boxes.sort((a, b) => a.box.top - b.box.top);
  boxes.forEach((a, i) => {
    for (let j = i + 1; j < boxes.length && boxes[j].box.top < a.box.bottom - 4; j++) {
      const b = boxes[j], shared = Math.min(a.box.right, b.box.right) - Math.max(a.box.left, b.box.left);
      if (a.node !== b.node && shared > 1) faults.push(`${a.text}: over ${b.text}`);
    }
  });
  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page is wider than the window");
  return faults;
}"""


def overlaps(page):
    return page.evaluate(_FIND)
