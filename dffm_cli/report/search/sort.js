// A click on a heading sorts the trials by that column, and a second one reverses them. Empty cells stay last.
const table = document.querySelector("#trials table");
table?.querySelectorAll("th").forEach((heading, column, headings) => {
  heading.addEventListener("click", () => {
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((other) => other.removeAttribute("aria-sort"));
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const rows = [...table.tBodies[0].rows].map((row) => {
      const text = row.cells[column].textContent;
      return { row, text, number: Number(text), empty: text === "" || text === "n/a" };
    });
    const numeric = rows.every((entry) => entry.empty || !Number.isNaN(entry.number));
    rows.sort((a, b) => a.empty - b.empty || sign * (numeric ? a.number - b.number : a.text.localeCompare(b.text)));
    table.tBodies[0].replaceChildren(...rows.map((entry) => entry.row));
  });
});
