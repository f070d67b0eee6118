// Elements of a list that are picked by a condition, such as the one whose `Name` is `UserAgent`.
import { isObject, type JsonValue } from '../event/json.js';
import { type Path, pathOf, type Step } from '../event/path.js';
import type { EventRecord } from '../event/record.js';
import type { Condition } from '../rules/condition.js';
import type { Getter } from './getter.js';
import { type Locator, valueIn } from './locator.js';
import type { WidePlaces } from './narrow.js';
import { pathsOf } from './readers.js';
import type { Shape } from './shape.js';

/** Each position makes paths of its own, and redaction tries each path on every element. */
const MOST_POSITIONS = 16;

export class Picker implements WidePlaces {
  /** The value's place in every element, since only a record can tell which is meant. */
  readonly places: Path[];
  private readonly locator: Locator;
  private readonly cases = new Map<Path, Path[]>();

  constructor(
    private readonly list: Path,
    private readonly pick: Condition,
    private readonly read: readonly Path[],
    private readonly shape: Shape,
  ) {
    this.locator = shape.locator(list);
    this.places = this.placesAt();
  }

  readonly get: Getter = (record) => {
    const list = this.locator.get(record);
    if (list === undefined || list === null) return undefined;
    const values: JsonValue[] = [];
    const elements = !Array.isArray(list) ? [list] : list.some(Array.isArray) ? list.flat() : list;
    for (const element of elements) {
      if (!this.isPicked(element)) continue;
      const value = this.firstIn(element, this.read);
      if (Array.isArray(value)) for (const one of value) values.push(one);
      else if (value !== undefined) values.push(value);
    }
    return values.length > 1 ? values : values[0];
  };

  /** Nothing unless the record has one flat list there, of which few are picked. */
  positionsIn(record: EventRecord): number[] | undefined {
    const list = this.locator.get(record) ?? [];
    if (!Array.isArray(list)) return this.isPicked(list) ? undefined : [];
    if (list.some(Array.isArray)) return undefined;
    const positions = list.flatMap((element, at) => (this.isPicked(element) ? at : []));
    return positions.length > MOST_POSITIONS ? undefined : positions;
  }

  placesAt(index?: number): Path[] {
    const position: Step[] = index === undefined ? [] : [{ kind: 'index', index }];
    const inside = this.read.flatMap(({ steps }) => this.shape.cases(steps));
    return pathsOf(
      this.shape
        .spellings(this.list)
        .flatMap(({ steps, text }) =>
          inside.map((rest) => pathOf([...steps, ...position, ...rest], 'record', text)),
        ),
    );
  }

  private isPicked(element: JsonValue | undefined): boolean {
    return isObject(element) && this.pick.test({ get: (path) => this.valueIn(element, path) });
  }

  private firstIn(element: JsonValue, paths: readonly Path[]): JsonValue | undefined {
    for (const path of paths) {
      const value = this.valueIn(element, path);
      if (value !== undefined) return value;
    }
    return undefined;
  }

  private valueIn(element: JsonValue, path: Path): JsonValue | undefined {
    let cases = this.cases.get(path);
    if (cases === undefined) {
      cases = this.shape.cases(path.steps).map((steps) => pathOf(steps, 'record', path.text));
      this.cases.set(path, cases);
    }
    for (const spelt of cases) {
      const value = valueIn(element, spelt);
      if (value !== undefined && value !== null && value !== '') return value;
    }
    return undefined;
  }
}
