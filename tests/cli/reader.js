// Uses the report as a reader would, and leaves what it has seen in the page for the test.
{
  const seen = {};
  const find = (selector) => document.querySelector(selector);
  const click = (element) => element.dispatchEvent(new MouseEvent("click", { bubbles: true }));
  const enter = (selector, value, event) => {
    find(selector).value = value;
    find(selector).dispatchEvent(new Event(event));
  };
  const widths = () => [...document.querySelectorAll("#map .load")].map((line) => line.getAttribute("stroke-width"));
  try {
    seen.linkBefore = widths();
    enter("#time", 17, "input");
    seen.clock = find("#clock").textContent;
    seen.linkAfter = widths();
    click(find("#map .cache"));
    seen.cache = find("#panel").textContent;
    enter("#run", 1, "change");
    seen.otherRun = find("#panel").textContent;
    enter("#run", 0, "change");
    click(find("#worst button"));
    seen.viewing = find("#panel").textContent;
    click([...document.querySelectorAll("#panel button")].find((button) => button.textContent.includes("→")));
    seen.link = find("#panel").textContent;
  } catch (error) {
    seen.error = String(error);
  }
  document.body.append(Object.assign(document.createElement("pre"), { id: "seen", textContent: JSON.stringify(seen) }));
}
