/** The formula, its options, and the method. */
import { element, menu } from '../shell/elements.js';
import { completing } from './completion.js';
import { Controls, filePicker, TABLE_FILES, tick } from './controls.js';
import {
  FITTING,
  HYPER,
  METHODS,
  MODEL,
  SOLVING,
  type DataFile,
  type Method,
  type Settings,
  type Values,
} from './options.js';

const row = (...children: HTMLElement[]): HTMLElement =>
  element('div', { className: 'controls' }, ...children);

const folded = (title: string, ...children: HTMLElement[]): HTMLDetailsElement =>
  element('details', {}, element('summary', {}, title), ...children);

export class ModelPanel {
  readonly element: HTMLElement;
  private readonly model = new Controls(MODEL);
  private readonly hyper = new Controls(HYPER);
  private readonly solving = new Controls(SOLVING);
  private readonly fitting = new Controls(FITTING);
  private readonly method: HTMLSelectElement;
  private readonly check: [HTMLLabelElement, HTMLInputElement] = tick('Check the approximation');
  private readonly removeGraph = element('button', {
    type: 'button',
    hidden: true,
    onclick: () => this.useGraph(),
  });
  private readonly more: HTMLDetailsElement;
  private graph?: DataFile;
  private names: readonly string[] = [];

  constructor(private readonly onChange: () => void) {
    const { formula, likelihood, reml, dropMissing, zero, dispersion, ...companions } = this.model.labels;
    const completed = (label: HTMLLabelElement, className: string): HTMLElement =>
      element(
        'div',
        { className },
        label,
        completing(label.control as HTMLInputElement, () => this.names),
      );
    const [methodMenu, method] = menu('Method', METHODS);
    this.method = method;
    this.more = folded(
      'More about the model',
      row(...Object.values(companions)),
      row(completed(zero, 'completed'), completed(dispersion, 'completed')),
      row(...Object.values(this.hyper.labels)),
      row(
        filePicker('Neighbours', TABLE_FILES, (file) => this.useGraph(file)),
        this.removeGraph,
      ),
      element(
        'p',
        { className: 'aside' },
        'A term bym2(area) needs neighbours: a file of two columns, with a row for each pair.',
      ),
    );
    this.element = element(
      'div',
      { oninput: () => this.changed() },
      completed(formula, 'completed formula'),
      row(likelihood, methodMenu, reml, dropMissing),
      this.more,
      folded(
        'More about the method',
        row(...Object.values(this.fitting.labels), this.check[0]),
        row(...Object.values(this.solving.labels)),
      ),
    );
    this.fitting.showFor('optimize');
  }

  offerColumns(names: readonly string[]): void {
    this.names = names;
    this.model.offerColumns(names);
  }

  /** Another model. The method stays. */
  set(values: Values = {}, graph?: DataFile): void {
    // A menu can hold only what it offers.
    this.model.offerColumns(Object.values(values).map(String));
    this.model.set(values);
    this.model.offerColumns(this.names);
    this.hyper.set();
    this.more.open = Object.keys(values).some((key) =>
      this.more.contains(this.model.labels[key as keyof typeof MODEL]),
    );
    this.useGraph(graph);
  }

  /** Throws for a control that holds something it must not. */
  settings(): Omit<Settings, 'data' | 'reading'> {
    const { marginalize, ...fitting } = this.fitting.values();
    return {
      graph: this.graph,
      model: this.model.values(),
      hyper: this.hyper.values(),
      solving: this.solving.values(),
      method: this.method.value as Method,
      fitting: { seed: 1, ...fitting, ...(marginalize && { marginalize: false }) },
      isChecked: this.check[1].checked && !this.check[0].hidden,
    };
  }

  private useGraph(graph?: DataFile): void {
    this.graph = graph;
    this.removeGraph.hidden = !graph;
    this.removeGraph.textContent = `Remove ${graph?.name}`;
    this.changed();
  }

  private changed(): void {
    this.fitting.showFor(this.method.value as Method);
    const { labels, fields } = this.fitting;
    // Draws of the latent values too have no approximation to check.
    this.check[0].hidden = !labels.marginalize.hidden && (fields.marginalize as HTMLInputElement).checked;
    this.onChange();
  }
}
