// Passes the console's snapshots to py_trees_js, escaped because it treats all text as HTML.

console.log = () => {}; // it logs a dozen lines for each tree

// py_trees_js looks up these four globals by name.
var canvas_graph = py_trees.canvas.create_graph();
var canvas_paper = py_trees.canvas.create_paper({ graph: canvas_graph });
var timeline_graph = py_trees.timeline.create_graph({ event_cache_limit: 100 });
var timeline_paper = py_trees.timeline.create_paper({ timeline_graph, canvas_graph, canvas_paper });

function escaped(value) {
  if (typeof value === "string") return _.escape(value);
  if (Array.isArray(value)) return value.map(escaped);
  if (!_.isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [_.escape(key), escaped(inner)]));
}

addEventListener("message", ({ source, data }) => {
  if (source !== parent) return;
  py_trees.timeline.add_tree_to_cache({ timeline_graph, canvas_graph, canvas_paper, tree: escaped(data) });
  setTimeout(() => parent.postMessage("ready", "*"), 200);
});
addEventListener("keydown", ({ code }) => code === "Space" && parent.postMessage("estop", "*"));
addEventListener("resize", () => {
  py_trees.canvas.on_window_resize(canvas_paper);
  py_trees.timeline.on_window_resize(timeline_paper);
});
parent.postMessage("ready", "*");
