// Refuses the options that a field's source cannot support.
import { MODEL_OPERATORS } from '../../query/policy';
import { scalarTypeOf, type Shape } from '../../store/shape';
import type { Store } from '../../store/store';
import type { FieldOptions } from '../declaration';
import type { DeclaredField } from '../declared-fields';
import type { FieldSource } from '../field-sources';
import { Count } from '../gathered';
import { Ref } from '../references';
import type { Storage } from '../stores';

const UNTYPED = 'the database holds no typed value for it';

/** An option, whether the field can have it, and the reason to give where it cannot. */
type Requirement = readonly [option: keyof FieldOptions, isMet: unknown, reason: string];

function queryRequirements(store: Store, field: DeclaredField, source: FieldSource): Requirement[] {
  const { options, section, accessor } = field;
  const { kind, shape, path, modelPath } = source;
  const value = shape.element ?? shape;
  const isRelationship = section === 'relationships';
  const isCount = accessor instanceof Count;
  const isStored = kind === 'stored' && !shape.virtual;
  const isTyped = !isRelationship && isStored && value.kind !== 'json' && value.kind !== 'binary';
  const isFreeText = isTyped && (value.kind === 'string' || !scalarTypeOf(value));
  const listed: readonly string[] = typeof options.filterable === 'object' ? options.filterable : [];
  const needsModel = MODEL_OPERATORS.some((operator) => listed.includes(operator));
  const isMixedPlace = isStored && value.kind === 'json' && needsModel;
  const trail = (path && store.trail(path)) || [];
  const isScalarList = (step: Shape): boolean =>
    step === trail.at(-1) && !isRelationship && !['array', 'object', 'map'].includes(value.kind);
  const holdsMany = trail.some((step) => step.kind === 'array' && !isScalarList(step));
  const hasGetter = trail.some((step) => step.hasGetter || step.element?.hasGetter);
  const isPlainRef = accessor instanceof Ref && !modelPath;
  const noModelOperators = `an adapter takes none of ${MODEL_OPERATORS.join(' ')}`;
  return [
    ['joinable', isRelationship && !modelPath, 'only a relationship with one target type can'],
    ['filterable', store.placePaths || isRelationship || !needsModel, noModelOperators],
    ['groupable', store.groups, 'an adapter cannot make groups'],
    ['groupable', isRelationship || (section === 'attributes' && isTyped), UNTYPED],
    ['groupable', !isRelationship || isPlainRef, 'of relationships, only a Ref with one target type can'],
    ['groupable', !holdsMany, 'it holds many values, and is no array of scalars'],
    ['groupable', isRelationship || !hasGetter, 'a getter or a transform changes its stored value'],
    ['filterable', isTyped || isRelationship || isCount || isMixedPlace, UNTYPED],
    ['sortable', isTyped || isCount, UNTYPED],
    ['wildcard', isFreeText, 'it is no stored free text'],
    ['regex', isFreeText, 'it is no stored free text'],
  ];
}

export function checkFieldOptions(storage: Storage, field: DeclaredField, source: FieldSource, owner: string): void {
  const { options, section } = field;
  for (const [option, isMet, reason] of queryRequirements(storage.store, field, source)) {
    const described = option === 'wildcard' || option === 'regex' ? `a "${option}" field` : option;
    if (options[option] && !isMet) throw new TypeError(`${owner} cannot be ${described}: ${reason}.`);
  }
  const rowRule = options.readableWhere ? 'readableWhere' : options.writableWhere && 'writableWhere';
  if (rowRule && !storage.survey) throw new TypeError(`${owner} has "${rowRule}", which needs a Mongoose model.`);
  if (rowRule && section === 'relationships')
    throw new TypeError(
      `${owner} is a relationship, so it takes no "${rowRule}". Use "readable", or a scope on its target.`,
    );
}
