// A click on a heading sorts by its column, and another reverses that. Blank cells stay last.
for (const table of document.querySelectorAll(".sortable table")) {
  const body = table.tBodies[0], rows = [...body.rows], headings = [...table.tHead.rows[0].cells];
  const hint = Object.assign(document.createElement("span"), {className: "hint"});
  hint.textContent = ` Scroll for all ${rows.length}; click a heading to sort.`;
  table.closest("figure").querySelector("figcaption").append(hint);
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.onclick = () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach(other => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      // The groups came in their natural order, which puts <20 before 20-24.
      const keys = rows.map((row, place) => ({row, rank: column ? parseFloat(row.cells[column].dataset.rank) : place}));
      keys.sort((a, b) => isNaN(a.rank) - isNaN(b.rank) || sign * (a.rank - b.rank) || 0);
      body.append(...keys.map(key => key.row));
    };
  });
}
