export { tvf, type TvfFields, type TvfValue } from './builder';
export { type Contract, type ContractField, contractFields, contractOf, maskedProperties } from './contracts/contract';
export { Tag, type TagOptions, type TagType } from './contracts/tag';
export { type Mask, masks } from './masks';
export { SimpleStringTvf } from './simple-string-tvf';
export { isTvf, isTvfClass, type Tvf, type TvfClass, type TvfType } from './tvf';
export { TvfError, type TvfErrorKind } from './tvf-error';
export { maskFilter, type TvfFilter } from './tvf-filter';
export { TypedTvf } from './typed-tvf';
