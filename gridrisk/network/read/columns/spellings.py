"""The column names that each kind of layer understands, and their other spellings.

Case, accents, spaces and punctuation never matter. Earlier spellings win. Failing those, a
name may have the same words and unit as a spelling, in any order and any short form.
"""

import functools
from collections.abc import Mapping
from typing import Any

from gridrisk.common.errors import InputError, check_choice, suggestion
from gridrisk.files.tables import find_column, name_key
from gridrisk.network.read.columns.headers import header
from gridrisk.network.read.columns.values import has, words

_ID = "facility_id asset_id cod_id id codigo code name nombre nome"
_NODE = "node_id bus bus_id bus1 nodo nudo barra pac pac_1 pole_id"
_FROM = (
    "from_bus bus1 node_a node1 from from_id start_node source_node nodo1 nodo_inicio "
    "nodo_inicial nodo_origen desde no_inicial pac_1 f_bus source"
)
_TO = (
    "to_bus bus2 node_b node2 to to_id end_node target_node nodo2 nodo_fin nodo_final "
    "nodo_destino hasta no_final pac_2 t_bus target"
)
_VOLTAGE = (
    "voltage_kv kv nominal_voltage operating_voltage nom_v nom_v_kv n_volt_kv nom_volt vnom "
    "vn_kv base_kv volts voltage_v voltage_level voltage_class tension tension_kv tension_nominal "
    "nivel_tension voltaje tensao tensao_kv tensao_nominal volt op_volt op_voltage "
    "oper_volt operating_v operating_kv op_kv nominal_kv nom_kv line_voltage design_voltage v_nom"
)
_STATUS = "lifecycle_status construction_status state estado situacion situacao"
_POSITION = (
    "normal_position normal_status normal_state normal_position_a normal_position_b "
    "normal_position_c position switch_status estado_normal posicion_normal posicao_normal p_n_ope"
    " normally_closed is_closed closed"
)
_OPEN = "is_open open norm_open normalmente_abierto normalmente_aberta"
_SOURCE = "source is_substation slack indp_node"
_CUSTOMERS = (
    "customer_count num_customers n_customers no_of_customers number_of_customers num_cust "
    "cust_count consumers meters accounts clientes num_clientes n_clientes usuarios abonados "
    "consumidores qtd_clientes qtd_consumidores num_consumidores cust_cnt n_cust "
    "customers_served"
)
_POLE_LENGTH = (
    "pole_length pole_height pole_ht pole_hgt pole_len height length ht hgt altura altura_poste "
    "comprimento"
)
_RATED = (
    "rated_load tip_load rated_tip_load nominal_load esfuerzo esforco carga_nominal resistencia"
)


def _with_units(stems: str, *units: str) -> str:
    return " ".join(f"{stem}_{unit}" for stem in stems.split() for unit in units)


_OTHER_SPELLINGS = {
    "lines": {
        "line_id": "",
        "from_node": _FROM,
        "to_node": _TO,
        "from_support": "from_pole from_pole_id pole_a pole_from pole1 start_pole "
        "poste_inicial pn_con_1",
        "to_support": "to_pole to_pole_id pole_b pole_to pole2 end_pole poste_final pn_con_2",
        "circuit": "circuit_id feeder feeder_id feeder_name circuito alimentador ctmt",
        "underground": "is_underground ug buried subterraneo subterranea soterrado",
        "overhead": "is_overhead oh aereo aerea",
        "normally_open": _OPEN,
        "status": _STATUS,
        "conductors": "num_conductors n_conductors conductor_count number_of_conductors wires "
        "num_wires conductores num_conductores condutores",
        "conductor_mm": "conductor_diameter_mm diameter_mm diametro_mm",
        "conductor_in": "conductor_diameter_in diameter_in",
        "conductor_m": "",
        "conductor_size": "wire_size phase_size phasesiz conductor conductor_type calibre "
        "bitola condutor",
        "phase": "phases phasing fase fases fas_con phase_designation num_phases",
        "voltage": _VOLTAGE,
        "exposure": "tree_exposure",
        "canopy": "canopy_pct canopy_cover canopy_cover_pct tree_canopy tree_canopy_pct "
        "tree_cover tree_cover_pct",
        "terrain": "",
        "kind": "",
        "row_id": "facility_id asset_id cod_id segment_id section_id codigo objectid id globalid "
        "gid fid ogc_fid",
        "require": "must_harden",
        "exclude": "do_not_harden",
    },
    "poles": {
        "pole_id": "pole_no pole_num pole_number pole_tag pole structure_id structure_number "
        f"id_poste cod_poste num_poste poste id_apoyo {_ID} tag node node_id node_nw_id",
        "spec": "pole_spec specification height_class class_height pole_size size especificacion "
        "especificacao",
        "material": "pole_material pole_mat pole_matl mat matl material_type "
        "material_poste tipo_material",
        "species": "wood_species pole_species especie",
        "class": "pole_class pole_cls cls clase classe",
        "length_ft": _with_units(_POLE_LENGTH, "ft", "feet", "pies"),
        "length_m": _with_units(f"{_POLE_LENGTH} longitud", "m", "metres", "meters", "metros"),
        "length": _POLE_LENGTH,
        "install_year": "year_installed installation_year install_yr inst_year yr_installed "
        "install_date installation_date date_installed installed inst_date year_set set_year "
        "date_set set_date in_service_date year_built ano_instalacion anio_instalacion "
        "fecha_instalacion fecha_de_instalacion ano_de_instalacion fecha_inst ano_instalacao "
        "data_instalacao data_de_instalacao ano_de_instalacao year_manufactured manufacture_year "
        "year_inst yr_inst inst_yr yr_set install_dt date_inst installed_date installed_year "
        "year_of_installation date_commissioned commissioned_date commissioning_date "
        "birthmark vintage ano_fabricacion ano_fabricacao year ano anio",
        "age_years": "age age_yrs age_yr pole_age edad antiguedad idade",
        "rated_load_dan": _with_units(_RATED, "dan"),
        "rated_load_kn": _with_units(f"{_RATED} strength pole_strength", "kn"),
        "rated_load_kgf": _with_units(_RATED, "kgf", "kg") + " carga_de_trabajo",
        "rated_load_lb": _with_units(_RATED, "lb", "lbs", "lbf"),
        "rated_load_n": _with_units(_RATED, "n"),
        "rated_load": _RATED,
        "remaining_strength": "remaining_strength_pct percent_remaining_strength "
        "strength_remaining pct_strength rsm resistencia_remanente resistencia_residual",
        "guyed": "storm_guyed storm_guys",
        "attachments": "telecom_attachments comm_attachments attachment_count num_attachments "
        "telecom_cables joint_use_count joint_use_attachments",
        "transformer_kva": "xfmr_kva trafo_kva mounted_kva",
        "terrain": "",
        "kind": "",
        "status": _STATUS,
    },
    "sources": {
        "source_id": f"substation substation_id substation_name name nombre nome {_ID}",
        "node": _NODE,
    },
    "loads": {
        "load_id": f"customer_id meter_id account account_number {_ID}",
        "node": _NODE,
        "line_id": "",
        "transformer": "transformer_id xfmr_id xfmr transformer_no trafo id_trafo cod_trafo "
        "transformador id_transformador cod_transformador uni_tr_mt uni_tr_d",
        "kw": "load_kw demand_kw peak_kw kw_demand p_kw dem_p_kw avg_kw demanda_kw potencia_kw "
        "carga_kw",
        "mw": "load_mw demand_mw p_mw",
        "kva": "rated_kva kva_rating rating_kva size_kva total_kva capacity_kva nameplate_kva "
        "bank_kva potencia_kva capacidad_kva pot_nom potencia_nominal",
        "mva": "rated_mva rating_mva size_mva capacity_mva sn_mva potencia_mva",
        "rating": "potencia capacidad capacity size onan_rating",
        "annual_kwh": "yearly_kwh kwh_per_year",
        "customers": _CUSTOMERS,
        "sector": "customer_class customer_type rate_class load_type class tipo_cliente "
        "classe clase",
        "kind": "",
        "weight": "",
        "cost_per_hour": "outage_cost_per_hour",
        "critical": "is_critical critical_load critico",
        "voltage": _VOLTAGE,
        "status": _STATUS,
    },
    "switches": {
        "switch_id": f"device_id {_ID}",
        "from_node": _FROM,
        "to_node": _TO,
        "normally_open": _OPEN,
        "position": _POSITION,
        "status": _STATUS,
        "protective": "",
        "kind": "device_kind device_type switch_type",
    },
    "nodes": {"node": f"node_nw_id {_NODE} {_ID}", "is_source": _SOURCE},
}
SPELLINGS = {
    role: {name: (name, *others.split()) for name, others in names.items()}
    for role, names in _OTHER_SPELLINGS.items()
}
# A plain guy column counts corner and dead-end guys, which are not the model's storm guys.
SPELLINGS["poles"]["guyed"] = SPELLINGS["poles"]["guyed"][1:]
PLAIN_GUYS = r"guy(?:ed|s|ing)?|stay(?:ed|s)?|retenidas?|estai(?:s|ado)?"
PER_PHASE = r"(?:rated|load)?(?:kw|kva)[abc]"
PARENT_POLE = ("parent_pole", "upstream_pole", "previous_pole", "parent_pole_id", "parent_id")
COORDINATES = ("lon", "lat", "x", "y", "wkt")
# Columns of free text that may say what a row is.
DESCRIPTIVE = (
    r"type|subtype\w*|\w+type|kind|tipo\w*|category|role|layer|power|desc\w*|equip\w*|construc\w+"
    r"|line ?code|location|placement|installation|instalac\w+|oh ?ug|popup ?info|folder ?path|cu"
)

# What a layer's own rows are called adds nothing to a name: a pole's "pole height" is its height.
_NOUNS = {
    "lines": {"line", "linea", "linha", "segment", "section", "primary"},
    "poles": {"pole", "poste", "structure", "support", "apoyo", "overall", "total"},
    "sources": {"source"},
    "loads": {"load", "transformer", "total"},
    "switches": {"switch", "device"},
    "nodes": set(),
}
_ONLY_AS_SPELT = ("line_id", "row_id", "weight", "protective", "require", "exclude", "guyed")

Columns = dict[str, dict[str, str]]


def check_columns(columns: Mapping[str, Any] | None) -> Columns:
    """Expand a user's mapping to `{layer: {name: column}}`.

    It may be nested so already, or flat, with keys such as `install_year` or `poles.length_m`.
    """
    if columns is not None and not isinstance(columns, Mapping):
        raise InputError("columns must map names to columns, as in {'install_year': 'YR_SET'}.")
    flat: dict[str, Any] = {}
    for key, value in (columns or {}).items():
        nested = isinstance(value, Mapping)
        flat |= {f"{key}.{name}": item for name, item in value.items()} if nested else {key: value}
    expanded: Columns = {}
    for key, column in flat.items():
        layer, _, name = str(key).strip().lower().rpartition(".")
        roles = [check_choice("The layer", layer, SPELLINGS)] if layer else list(SPELLINGS)
        known = dict.fromkeys(n for role in roles for n in (*SPELLINGS[role], *COORDINATES))
        if name not in known:
            raise InputError(
                f"{key!r} is not a column that gridrisk reads.{suggestion(name, known)} "
                f"Write gridrisk's name first and the file's second. Names: {', '.join(known)}."
            )
        if not isinstance(column, str):
            raise InputError(f"The column for {key!r} is {column!r}; give its name in quotes.")
        for role in roles:
            if name in SPELLINGS[role] or name in COORDINATES:
                expanded.setdefault(role, {})[name] = column.strip()
    return expanded


@functools.cache
def _forms(role: str) -> dict[str, set[tuple[frozenset[str], str]]]:
    """Return the words and unit of each spelling of each name."""
    own = SPELLINGS[role]
    return {name: {header(s)[:2] for s in own[name]} for name in own if name not in _ONLY_AS_SPELT}


@functools.lru_cache(maxsize=8192)
def meaning(column: str, role: str) -> str | None:
    """Return the name whose spelling has the same words and unit as `column`."""
    found, forms = header(column), _forms(role)
    bare = found.words - _NOUNS[role]
    for said in (found.words, bare):
        for name, spelt in forms.items():
            if (said or found.unit) and (said, found.unit) in spelt:
                return name
    if found.qualifiers:
        return None
    # With its unit stated, any mix of a name's words will do: "peak demand (kW)".
    for name, spelt in forms.items() if found.unit else ():
        vocabulary = {word for said, _ in spelt for word in said}
        units = ("cm", "mm") if name == "length" else [unit for _, unit in spelt]
        enough = bare or (found.unit in ("kv", "kw", "mw", "kva", "mva") and role != "poles")
        if found.unit in units and enough and bare <= vocabulary and name[:9] != "conductor":
            return name
    return None


def wanted(names: list[str], columns: Columns) -> list[str]:
    """Pick the columns that could matter, so that the rest need not be read."""
    spellings = {s for role in SPELLINGS.values() for group in role.values() for s in group}
    spellings |= {column for role in columns.values() for column in role.values() if column}
    telling = f"{DESCRIPTIVE}|{PLAIN_GUYS}|customers|clientes"
    spellings |= {*PARENT_POLE}
    keys, long = {*map(name_key, spellings)}, [each for each in spellings if len(each) > 10]
    return [
        name
        for name in names
        if name_key(name) in keys
        or (len(name) == 10 and find_column([name], *long))  # as a shapefile cuts it
        or has(rf"{telling}|conducto \d", words(name))
        or any(meaning(name, role) for role in SPELLINGS)
        or has(PER_PHASE, name_key(name))
    ]
