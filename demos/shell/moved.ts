/** A link to the front page may name a demo, which has a page of its own. */
const demo = new URLSearchParams(location.search).get('demo');
if (demo !== null) location.replace(demo === 'your-data' ? 'workbench.html' : `demos.html${location.search}`);

export {};
