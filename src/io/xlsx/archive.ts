/** The XML parts of a workbook's archive. */
import { unzipSync } from 'fflate';
import { Parser } from 'htmlparser2';
import { DataError } from '../../support/lazy.js';

export type Attributes = Readonly<Record<string, string | undefined>>;

/** Names come without their namespace's prefix, which differs from one program to another. */
export interface Visitor {
  open(name: string, attributes: Attributes): void;
  text?(text: string): void;
  close?(name: string): void;
}

interface Element {
  readonly name: string;
  readonly parent?: string;
  readonly attributes: Attributes;
}

export interface Relationship {
  readonly id?: string;
  /** Such as `worksheet` or `styles`. */
  readonly type: string;
  readonly path: string;
}

/** A longer string than this cannot be made. */
const MOST_BYTES = 500e6;

export const isTrue = (flag: string | undefined): boolean => flag === '1' || flag === 'true';

const localName = (name: string): string => name.slice(name.indexOf(':') + 1);

export class Archive {
  constructor(
    private readonly bytes: Uint8Array,
    readonly file: string,
  ) {}

  unreadable(cause?: unknown): DataError {
    return new DataError(
      `${this.file} is an archive, but not an .xlsx workbook that can be read. Save it as .xlsx or CSV.`,
      { cause },
    );
  }

  /** Undefined if there is no such part. */
  textOf(path: string): string | undefined {
    const filter = ({ name, originalSize }: { name: string; originalSize: number }): boolean => {
      if (name.replaceAll('\\', '/').toLowerCase() !== path.toLowerCase()) return false;
      if (originalSize <= MOST_BYTES) return true;
      throw new DataError(
        `${this.file} unpacks to more than ${MOST_BYTES / 1e6} MB, which is the limit. Save it as CSV.`,
      );
    };
    try {
      const part = Object.values(unzipSync(this.bytes, { filter })).at(0);
      return part && new TextDecoder('utf-8', { fatal: true }).decode(part);
    } catch (error) {
      throw error instanceof DataError ? error : this.unreadable(error);
    }
  }

  walk(path: string, visitor: Visitor): void {
    const text = this.textOf(path);
    if (text === undefined) throw this.unreadable();
    let depth = 0;
    const parser = new Parser(
      {
        onopentag(name, attributes) {
          depth++;
          visitor.open(localName(name), attributes);
        },
        ontext: (piece) => visitor.text?.(piece),
        onclosetag(name) {
          depth--;
          visitor.close?.(localName(name));
        },
      },
      { xmlMode: true },
    );
    parser.write(text);
    // The parser would close the tags of a part that was cut short.
    if (depth > 0) throw this.unreadable();
    parser.end();
  }

  /** All those of a small part. */
  elementsOf(path: string): Element[] {
    const elements: Element[] = [];
    const open: string[] = [];
    this.walk(path, {
      open(name, attributes) {
        elements.push({ name, parent: open.at(-1), attributes });
        open.push(name);
      },
      close: () => open.pop(),
    });
    return elements;
  }

  /** The parts that one refers to. The archive's own are those of ''. */
  relationshipsOf(path: string): Relationship[] {
    const list = path.replace(/[^/]*$/, (name) => `_rels/${name}.rels`);
    if (this.textOf(list) === undefined) return [];
    return this.elementsOf(list).flatMap(({ attributes: { Id, Type, Target, TargetMode } }) => {
      if (!Type || !Target || TargetMode === 'External') return [];
      const { pathname } = new URL(Target, `file:///${path}`);
      return { id: Id, type: Type.replace(/.*\//, ''), path: decodeURI(pathname).slice(1) };
    });
  }
}
