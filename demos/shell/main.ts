import { benchmark } from '../benchmark/view.js';
import { bootstrap } from '../bootstrap/view.js';
import { disease } from '../disease/view.js';
import { interactions } from '../interactions/view.js';
import { kinetics } from '../kinetics/view.js';
import { kriging } from '../kriging/view.js';
import { motorcycle } from '../motorcycle/view.js';
import { surface } from '../surface/view.js';
import { element } from './elements.js';
import { mount, type Demo } from './page.js';

const DEMOS = new Map<string, Demo>(
  Object.entries({ disease, kriging, motorcycle, kinetics, surface, interactions, bootstrap, benchmark }),
);

const asked = new URLSearchParams(location.search).get('demo') ?? '';
const name = DEMOS.has(asked) ? asked : 'disease';
const demo = DEMOS.get(name) as Demo;
document.title = `${demo.title} · tfjs-laplace`;
const links = [...DEMOS].map(([key, { title }]) =>
  element('a', { href: `?demo=${key}`, ariaCurrent: key === name ? 'page' : null }, title),
);
document.querySelector('header')?.append(element('nav', { ariaLabel: 'Demos' }, ...links));
document.querySelector('main')?.append(...mount(name, demo));
