// Where Nacos puts a service or a config for which none is named.
export const DEFAULT_NAMESPACE = 'public'
export const DEFAULT_GROUP = 'DEFAULT_GROUP'
