// Refuses the options that a field's source cannot support.
import { MODEL_OPERATORS, type ModelOperator } from '../../query/policy';
import type { ModelSurvey } from '../../store/model-survey';
import { scalarTypeOf, type Shape } from '../../store/shape';
import type { Store } from '../../store/store';
import type { FieldOptions } from '../declaration';
import type { DeclaredField } from '../declared-fields';
import type { FieldSource } from '../field-sources';
import { Count } from '../gathered';
import { Ref } from '../references';

export function checkQueryOptions(
  store: Store,
  { options, section, accessor }: DeclaredField,
  { kind, shape, path }: FieldSource,
  modelPath: unknown,
  owner: string,
): void {
  const refuse = (option: keyof FieldOptions, unless: unknown, reason: string): void => {
    if (options[option] && !unless)
      throw new TypeError(
        `${owner} cannot be ${option === 'wildcard' || option === 'regex' ? `a "${option}" field` : option}: ${reason}.`,
      );
  };
  const isRelationship = section === 'relationships';
  const isStored = kind === 'stored' && !shape.virtual;
  const value: Shape = shape.element ?? shape;
  const isQueryable = isStored && value.kind !== 'json' && value.kind !== 'binary';
  refuse('joinable', isRelationship && !modelPath, 'only a relationship with one target type can');
  const listed = typeof options.filterable === 'object' ? options.filterable : [];
  const needsModel = listed.some((operator) => MODEL_OPERATORS.includes(operator as ModelOperator));
  const isMixedPlace = isStored && value.kind === 'json' && needsModel;
  refuse(
    'filterable',
    store.placePaths || isRelationship || !needsModel,
    `an adapter takes none of ${MODEL_OPERATORS.join(' ')}`,
  );
  refuse('groupable', store.groups, 'an adapter cannot make groups');
  refuse(
    'groupable',
    isRelationship || (section === 'attributes' && isQueryable),
    'the database holds no typed value for it',
  );
  refuse(
    'groupable',
    !isRelationship || (accessor instanceof Ref && !modelPath),
    'of relationships, only a Ref with one target type can',
  );
  const trail = (options.groupable && path && store.trail(path)) || [];
  const isListOfScalars = !isRelationship && !['array', 'object', 'map'].includes(value.kind);
  const holdsMany = (step: Shape): boolean => step.kind === 'array' && !(step === trail.at(-1) && isListOfScalars);
  refuse('groupable', !trail.some(holdsMany), 'it holds many values, and is no array of scalars');
  refuse(
    'groupable',
    isRelationship || !trail.some((step) => step.hasGetter || step.element?.hasGetter),
    'a getter or a transform changes its stored value',
  );
  const isCount = accessor instanceof Count;
  refuse(
    'filterable',
    isQueryable || isRelationship || isCount || isMixedPlace,
    'the database holds no typed value for it',
  );
  refuse('sortable', (isQueryable && !isRelationship) || isCount, 'the database holds no typed value for it');
  for (const option of ['wildcard', 'regex'] as const) {
    refuse(
      option,
      isQueryable && !isRelationship && (value.kind === 'string' || !scalarTypeOf(value)),
      'it is no stored free text',
    );
  }
}

export function checkRowRules(
  survey: ModelSurvey | undefined,
  { options, section }: DeclaredField,
  owner: string,
): void {
  const option = options.readableWhere ? 'readableWhere' : options.writableWhere && 'writableWhere';
  if (!option) return;
  if (!survey) throw new TypeError(`${owner} has "${option}", which needs a Mongoose model.`);
  if (section === 'relationships')
    throw new TypeError(
      `${owner} is a relationship, so it takes no "${option}". Use "readable", or a scope on its target.`,
    );
}
