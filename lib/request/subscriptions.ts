import type { TransactionEvents } from '../declare/contract';
import type { ResourceType } from '../schema/resource-type';
import { didYouMean } from '../util/names';
import { HandlerView } from './resource-view';

const EVENTS: readonly string[] = ['start', 'query', 'view', 'end'];
const NONE: readonly never[] = [];

interface Subscription {
  readonly type: string;
  readonly event: string;
  readonly handler: unknown;
}

/** The handlers of one request. */
export class Subscriptions {
  private all: Subscription[] = [];

  constructor(private readonly types: ReadonlyMap<string, unknown>) {}

  add(type: string, event: string, handler: unknown): void {
    // A rule on a misspelt type would be no rule.
    if (!this.types.has(type))
      throw new TypeError(`subscribe: there is no type "${type}".${didYouMean(String(type), this.types.keys())}`);
    if (!EVENTS.includes(event))
      throw new TypeError(`subscribe: there is no event "${event}". The events are: ${EVENTS.join(', ')}.`);
    if (typeof handler !== 'function') throw new TypeError('subscribe takes a function as its handler.');
    this.all.push({ type, event, handler });
  }

  remove(type: string, event: string, handler: unknown): void {
    this.all = this.all.filter((each) => each.type !== type || each.event !== event || each.handler !== handler);
  }

  has(event: keyof TransactionEvents): boolean {
    return this.all.some((each) => each.event === event);
  }

  /** The handlers on a type and, unless `ownOnly`, on its base. */
  of<Event extends keyof TransactionEvents>(
    { type, base }: ResourceType,
    event: Event,
    ownOnly = false,
  ): readonly TransactionEvents[Event][] {
    if (this.all.length === 0) return NONE;
    const matching = this.all.filter(
      (each) => each.event === event && (each.type === type || (!ownOnly && each.type === base?.type)),
    );
    return matching.map(({ handler }) => handler as TransactionEvents[Event]);
  }

  /** The keys of the fields that `view` handlers take from a type. */
  droppedFrom(type: ResourceType): string[] {
    let view = new HandlerView(type);
    for (const handler of this.of(type, 'view')) {
      const result = handler(type.resource, view) ?? view;
      if (!(result instanceof HandlerView))
        throw new TypeError('A "view" handler returns view.select(names), or nothing. It is synchronous.');
      view = result;
    }
    return type.fields.filter((field) => !view.fields.includes(field)).map(({ key }) => key);
  }
}
