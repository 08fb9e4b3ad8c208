import type { Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { readForm } from '../http/body.ts'
import { Problem } from '../http/problem.ts'
import { maySubmit, type ShopVariables } from '../identity/access.ts'
import { type FieldSpec, Form, type FormState, typedFrom, valuesFrom } from './form.tsx'
import { shellPage } from './shell.tsx'

export type ShellEnv = { Variables: ShopVariables }

export interface FormPage {
  title: string
  intro?: Child
  fields: FieldSpec[]
  values?: object
  submit: string
  /** Where Cancel leads. */
  back: { label: string; href: string }
  isDestructive?: boolean
  isWide?: boolean
  /** Returns where to go next, or a page to show. A Problem brings the form back, with what was typed. */
  save(values: Record<string, unknown>, typed: URLSearchParams): Promise<string | Response>
}

/** Serves a form and takes it back at the same address. */
export function formPage<E extends ShellEnv>(
  app: Hono<E>,
  path: string,
  describe: (c: Context<E>) => FormPage | Promise<FormPage>,
): void {
  const show = (
    c: Context<E>,
    { title, intro, back, isWide, ...form }: FormPage,
    state: FormState,
  ): Promise<Response> =>
    shellPage(
      c,
      { title, back, status: state.problem?.status },
      <div class={`card padded ${isWide ? '' : 'narrow'}`}>
        <Form {...form} {...state} cancel={back.href}>
          {intro && <div>{intro}</div>}
        </Form>
      </div>,
    )

  app.get(path, maySubmit, async (c) => {
    const page = await describe(c as Context)
    return show(c as Context, page, { typed: typedFrom(page.fields, page.values ?? {}) })
  })
  app.post(path, async (c) => {
    const page = await describe(c)
    const typed = await readForm(c.req.raw)
    try {
      const next = await page.save(valuesFrom(page.fields, typed), typed)
      return typeof next === 'string' ? c.redirect(next, 303) : next
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem
      return show(c, page, { typed, problem })
    }
  })
}
